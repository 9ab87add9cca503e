"""One module for each layout of data: what the bytes so far say about the next one.

Each has a function `describe` that runs before every byte. It fills the list of contexts with
CONTEXTS numbers, then two mixer selectors of 0..255. The first DENSE contexts should be those
that recur most, since they get precise counters as well. Contexts 1 to 6 should grow more
specific, since the number of them that are known also selects a mixer.
"""
