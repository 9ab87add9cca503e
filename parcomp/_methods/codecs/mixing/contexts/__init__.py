"""The layouts of data: what the bytes so far say about the next one.

Each module's `describe` runs before every byte and fills `contexts`:

- 0 gets a detail below 256, to which the matchers' expected bytes are added;
- the rest of the first HISTORIES may be as rare as they like, and the last 8 select a mixer;
- the TALLIES after those should recur often;
- then come two selectors of mixers, one below 256 and one below 32.
"""
