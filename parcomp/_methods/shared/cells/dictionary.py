"""Gives byte strings labels in order of first appearance, for kernels."""

from parcomp._kernel.language import (
    I64,
    U8,
    U32,
    copy,
    inline,
    load64,
    routine,
    shift_right,
    state,
)

_SCATTER = 0x2545F4914F6CDD1D
_HASHED = 1 << 62  # Marks the keys of strings that are too long to be their own key.
# After this many collisions a string gets a second label, which costs bytes but bounds the time.
_PROBES = 24


@state
class Dictionary:
    slots: U32  # Labels plus one, by hash. Zeroed; a power of two.
    keys: I64
    offsets: U32  # Where each entry starts in `text`, and where the next will.
    text: U8
    count: int = 0


@inline
def low_bytes(word: int, count: int) -> int:
    """The first `count` (0..7) bytes of a word."""
    return word & ((1 << 8 * count) - 1)


@inline
def key_of(source: U8, start: int, length: int) -> int:
    """A string of up to 7 bytes itself, or a hash of a longer one. Reads a whole word."""
    if length < 8:
        return low_bytes(load64(source, start), length) | length << 56
    key = length
    for at in range(start, start + length - 8, 8):
        key = (key ^ load64(source, at)) * _SCATTER
        key ^= shift_right(key, 32)
    key = (key ^ load64(source, start + length - 8)) * _SCATTER
    return key ^ shift_right(key, 32) | _HASHED


@inline
def _is_entry(dictionary: Dictionary, label: int, source: U8, start: int, length: int) -> bool:
    at = dictionary.offsets[label]
    if dictionary.offsets[label + 1] - at != length:
        return False
    differences = load64(dictionary.text, at + length - 8) ^ load64(source, start + length - 8)
    for done in range(0, length - 8, 8):
        differences |= load64(dictionary.text, at + done) ^ load64(source, start + done)
    return differences == 0


@routine
def _append(text: U8, offsets: U32, label: int, source: U8, start: int, length: int) -> None:
    copy(text, offsets[label], source, start, length)
    offsets[label + 1] = offsets[label] + length


@inline
def label_of(dictionary: Dictionary, source: U8, start: int, length: int) -> int:
    key = key_of(source, start, length)
    slot = shift_right(key * _SCATTER, 36)
    for _ in range(_PROBES):
        slot = (slot + 1) & (len(dictionary.slots) - 1)
        label = dictionary.slots[slot] - 1
        if label < 0:
            break
        if dictionary.keys[label] == key and (
            length < 8 or _is_entry(dictionary, label, source, start, length)
        ):
            return label
    label = dictionary.count
    dictionary.count += 1
    dictionary.slots[slot] = label + 1
    dictionary.keys[label] = key
    _append(dictionary.text, dictionary.offsets, label, source, start, length)
    return label
