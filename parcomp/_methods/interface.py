"""What a codec and a modelling rule are. Each is a module with the functions of one protocol.

`effort` is the level, with 10 for `max`. It may change what an encoder chooses, never how the
result is read: all that the decoder needs is in `params`, a few integers kept in the recipe.
"""

import importlib
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

from parcomp._errors import CorruptError
from parcomp_scheduler import Buffer

MAX_EFFORT = 10
_LEARNER = 0.03  # The `learning` from which a codec counts as one that learns.

# The kinds of stream. A kind only tells the optimizer which codecs are worth a trial.
BYTES = "bytes"  # Text, or anything else.
CODE = "code"  # Machine instructions.
NUMBERS = "numbers"  # Little-endian integers of `width` bytes.
RESIDUALS = "residuals"  # The same, but signed prediction errors that cluster around zero.
SYMBOLS = "symbols"  # Little-endian labels of `width` bytes, whose sizes mean nothing.
BASES = "bases"  # Nucleotides.
KINDS = (BYTES, CODE, NUMBERS, RESIDUALS, SYMBOLS, BASES)  # Those that are worth coding.
NOISE = "noise"  # Known to be incompressible.
NESTED = "nested"  # Like a block: rules are tried on it too.

Options: TypeAlias = dict[str, int]


class Stream(NamedTuple):
    """Bytes for a codec, with hints. Any codec must take any stream, whatever its hints."""

    data: Buffer  # Flat bytes: cast a typed view back to "B".
    kind: str = BYTES
    width: int = 1  # Bytes in an element.
    stride: int = 0  # Elements in a row or record; 0 if there are none.


class Coded(NamedTuple):
    params: list[int]
    data: Buffer


class Split(NamedTuple):
    params: list[int]
    streams: list[Stream]


class Codec(Protocol):
    def encode(self, stream: Stream, effort: int, **options: int) -> Coded:
        """Code any bytes, empty ones too, even if they grow (by at most 4 times + 4 kB)."""

    def decode(self, params: Sequence[int], coded: memoryview, size: int) -> Buffer:
        """Return `size` bytes or raise CorruptError. Only `size` has been checked."""


class Rule(Protocol):
    def propose(self, data: memoryview, effort: int) -> list[Options]:
        """Look at a bounded part of `data` and return the options worth a trial; mostly none."""

    def split(self, data: memoryview, effort: int, **options: int) -> Split:
        """Rewrite any bytes, with any options or none.

        The same options serve a block and a sample from anywhere in it, so whatever depends on
        position, such as alignment, is found here.
        """

    # Optional: `cuts(data, effort) -> list[int]`, the offsets at which the layout changes.

    def join(self, params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
        """Return `size` bytes or raise CorruptError. Only `size` has been checked."""


class Method(NamedTuple):
    """A row of the registry."""

    id: int  # Permanent: archives hold it.
    name: str
    module: str  # Relative to the package; imported on first use.
    summary: str
    cost: float  # Nanoseconds to encode a byte, in round figures: the time that f puts a price on.
    memory: int = 2  # Peak bytes for each byte of input, either way, output included...
    memory_cap: int = 1 << 40  # ...but never more than this beyond twice the input.
    is_rule: bool = False
    kinds: tuple[str, ...] = ()  # For a codec: the streams on which it is tried.
    # Output for each byte falls as the stream's size to the power of minus this, at the most.
    learning: float = 0
    least_sample: int = 0  # If a smaller trial would misjudge it.
    # For a rule: whether it only prepares text for the general codec, and is tried on whole groups.
    prepares: bool = False
    joins: bool = False  # For a rule: whether it gains from stretches that were not neighbours.
    levels: Container[int] = ()  # The efforts at which it is a candidate.
    # What `--method NAME:KEY=VALUE` accepts. A word stands for its position in the tuple.
    options: Mapping[str, range | tuple[str, ...]] = {}

    @property
    def learns(self) -> bool:
        return self.learning >= _LEARNER

    def load(self) -> Any:
        return importlib.import_module(f"{__package__}.{self.module}")

    def peak_memory(self, size: int) -> int:
        return min(self.memory * size, self.memory_cap + 2 * size)


def expect(params: Sequence[int], *allowed: Container[int]) -> Sequence[int]:
    """Return a recipe's parameters if there is one for each of `allowed`, and it is in there."""
    if len(params) != len(allowed) or any(p not in a for p, a in zip(params, allowed, strict=True)):
        raise CorruptError("a recipe has invalid parameters")
    return params


def require(condition: object, method: str) -> None:
    """Raise CorruptError unless something that a sound stream guarantees holds."""
    if not condition:
        raise CorruptError(f"invalid {method} stream")
