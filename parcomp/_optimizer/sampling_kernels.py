"""A statistic of a whole stream that no sample of it shows."""

from parcomp._kernel.language import I32, U8, U16, entry, inline, load64, local, rarely
from parcomp._methods.shared.matches import hash_word

_PROBES = 512
_SLOT_BITS = 15  # Few enough slots for the nearest cache, and most of them empty.
_SLOTS = 1 << _SLOT_BITS


@inline
def _string(data: U8, position: int) -> int:
    return load64(data, position) << 16  # Six bytes: shorter ones recur by chance.


@entry
def distant_repeats(data: U8, reach: int) -> int:
    """Of the strings that are new within `reach` bytes, how many in 1,000 came before that."""
    step = (len(data) - 8) // _PROBES
    probes = local(U16, _SLOTS)
    distances = local(I32, _PROBES)
    for probe in range(1, _PROBES):
        probes[hash_word(_string(data, probe * step), _SLOT_BITS)] = probe
    for position in range(len(data) - 8):
        string = _string(data, position)
        probe = probes[hash_word(string, _SLOT_BITS)]
        if rarely(probe) and position < probe * step and string == _string(data, probe * step):
            distances[probe] = probe * step - position
    new = distant = 0
    for probe in range(1, _PROBES):
        if probes[hash_word(_string(data, probe * step), _SLOT_BITS)] == probe:
            distant += distances[probe] > reach
            new += distances[probe] > reach or distances[probe] == 0
    return 1000 * distant // max(new, 1)
