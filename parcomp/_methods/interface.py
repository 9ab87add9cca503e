"""What a codec and a modelling rule are. Each is a module with the functions of one protocol.

`effort` is the level, with 10 for `max`. It may change what an encoder chooses, never how the
result is read: all that the decoder needs is in `params`, a few integers kept in the recipe.
"""

import importlib
from collections.abc import Container, Mapping, Sequence
from enum import Enum, auto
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
SKEWED = "skewed"  # Bytes of which nothing can be foreseen but how common each value is.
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

    # If its row says so: `cuts(data, effort) -> list[int]`, the offsets where the layout changes.

    def join(self, params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
        """Return `size` bytes or raise CorruptError. Only `size` has been checked."""


class Role(Enum):
    """What a method does, and so at which step the optimizer asks for it."""

    CODES = auto()  # A codec: it is tried on every stream of its kinds.
    MODELS = auto()  # A rule for one kind of content: it is proposed for a region.
    PREPARES = auto()  # A rule that eases a codec's work: it is proposed for a group with no rule.
    REMOVES = auto()  # A rule whose gain no sample shows: it runs first, on a whole group.
    GATHERS = auto()  # The rule that holds the groups of a block together.


class Bound(NamedTuple):
    """A codec hardly ever keeps less than a factor times a power of the share that `by` keeps."""

    by: str
    usual: float
    on_binary: float  # Rare, so it is looked for only once the leader has run in full.
    power: int = 1

    def least(self, share: float, is_binary: bool) -> float:
        return (self.on_binary if is_binary else self.usual) * min(share, 1) ** self.power


class Method(NamedTuple):
    """A row of the registry."""

    id: int  # Permanent: archives hold it.
    name: str
    module: str  # Relative to the package; imported on first use.
    summary: str
    cost: float  # Nanoseconds to encode a byte, in round figures: the time that f puts a price on.
    memory: int = 2  # Peak bytes for each byte of input, either way, output included...
    memory_cap: int = 1 << 40  # ...but never more than this beyond twice the input.
    role: Role = Role.CODES
    kinds: tuple[str, ...] = ()  # For a codec: the streams on which it is tried.
    # Output for each byte falls as the stream's size to the power of minus this, at the most.
    learning: float = 0
    least_sample: int = 16 << 10  # A smaller trial would mostly measure how quickly it starts.
    bound: Bound | None = None  # For a codec: spares the trials that it cannot win.
    cuts: bool = False  # For a rule: whether it finds the borders of its layouts itself.
    joins: bool = False  # For a rule: whether it gains from stretches that were not neighbours.
    sorts: bool = False  # For a rule: whether it sets unlike stretches apart itself, with no cut.
    # For a rule: the share of its output that other methods may hope to save where it is proposed.
    slack: float = 1
    levels: Container[int] = ()  # The efforts at which it is a candidate.
    # What `--method NAME:KEY=VALUE` accepts. A word stands for its position in the tuple.
    options: Mapping[str, range | tuple[str, ...]] = {}

    def __hash__(self) -> int:
        return self.id

    @property
    def is_rule(self) -> bool:
        return self.role is not Role.CODES

    @property
    def learns(self) -> bool:
        return self.learning >= _LEARNER

    @property
    def is_general(self) -> bool:
        """Whether it is a codec that finds recurring strings in any bytes."""
        return BYTES in self.kinds and self.learning > 0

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
