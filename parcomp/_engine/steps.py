"""What restoring a block takes, as steps that are finished in order.

Plain blocks are one step. A map is a step for each block that it draws on, after one that gets
that block unless it is at hand, and a last step that checks the pages. So a map needs one source at
a time, and what is at hand is known when the steps are made, before any has run.
"""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple, TypeAlias

from parcomp._errors import CorruptError, damaged
from parcomp._formats.interface import (
    MAX_SOURCES,
    PAGE,
    CodedBlock,
    Map,
    Sources,
    source_budget,
)
from parcomp_scheduler import allocate

NO_DATA = memoryview(b"")
_SLOT_BYTES = 512  # What a slot takes beyond its bytes.


class Piece(NamedTuple):
    """A restored range of the data."""

    start: int
    size: int
    data: (
        memoryview  # Empty for a hole, if a worker has put it in the sink, or if that only counts.
    )
    read: int  # How far into the archive it reaches.
    blocks: Sequence[CodedBlock] = ()  # Without their bytes.
    is_hole: bool = False

    @property
    def stop(self) -> int:
        return self.start + self.size


# An error takes its turn among the pieces, since salvage goes on after it.
Outcome: TypeAlias = Piece | Exception


class Step(NamedTuple):
    finish: Callable[[memoryview], Iterable[Outcome]]  # Gets the decoded bytes of `blocks`.
    blocks: Sequence[CodedBlock] = ()  # Neighbours, for one task.
    is_source: bool = False  # Whether copies may need their bytes.
    ends_map: bool = False


def outcome_step(outcome: Outcome) -> Step:
    return Step(lambda _: [outcome])


class Slot:
    """Where a block's decoded bytes will be. It stays empty if the block is damaged."""

    data = NO_DATA

    def __init__(self, block: CodedBlock) -> None:
        self.start = block.start
        self.size = block.size


class AtHand:
    """The slots of the blocks that were last used. A step that has one keeps it alive."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._slots: OrderedDict[int, Slot] = OrderedDict()  # By offset in the archive.
        self._held = 0

    def get(self, block: CodedBlock) -> Slot | None:
        if block.offset in self._slots:
            self._slots.move_to_end(block.offset)
        return self._slots.get(block.offset)

    def add(self, block: CodedBlock) -> Slot:
        if not (slot := self.get(block)):
            slot = self._slots[block.offset] = Slot(block)
            self._held += block.size + _SLOT_BYTES
        while self._held > self.capacity and len(self._slots) > 1:
            self._drop(next(iter(self._slots)))
        return slot

    def drop_empty(self) -> None:
        """For when the steps that were to fill them are given up."""
        for offset in [offset for offset, slot in self._slots.items() if not slot.data]:
            self._drop(offset)

    def clear(self) -> None:
        self._slots.clear()
        self._held = 0

    def _drop(self, offset: int) -> None:
        self._held -= self._slots.pop(offset).size + _SLOT_BYTES


def decoding_step(blocks: Sequence[CodedBlock], slots: Sequence[Slot], is_data: bool) -> Step:
    start, size, end = blocks[0].start, blocks[-1].stop - blocks[0].start, blocks[-1].end
    places = [block._replace(data=None) for block in blocks]

    def finish(data: memoryview) -> list[Outcome]:
        for slot in slots:
            slot.data = part_of(data, slot.start - start, slot.size)
        return [Piece(start, size, data, end, places)] if is_data else []

    return Step(finish, blocks, is_source=bool(slots))


def reading_step(slot: Slot, read: Callable[[int, int], memoryview]) -> Step:
    """For a plain block that will have been written by then."""

    def finish(_: memoryview) -> list[Outcome]:
        slot.data = read(slot.start, slot.size)
        return []

    return Step(finish)


def part_of(data: memoryview, start: int, size: int) -> memoryview:
    """A view would keep the memory of the whole."""
    return data if size == len(data) else memoryview(bytes(data[start : start + size]))


class Assembly:
    """Makes the pages of a map that hold a wanted range."""

    def __init__(self, name: str, block: CodedBlock, map: Map, wanted: range) -> None:
        self._name = name
        self._block = block._replace(data=None)
        self._map = map
        start = max(wanted.start - block.start, 0) // PAGE * PAGE
        stop = min(-((block.start - wanted.stop) // PAGE) * PAGE, block.size)
        self.range = range(block.start + start, block.start + stop)
        self._data = NO_DATA

    def steps(
        self, sources: Sources, at_hand: AtHand, fill: Callable[[CodedBlock, Slot], Step]
    ) -> Iterator[Step]:
        """`fill` gives the step that puts a block at hand."""
        whole = range(self._block.start, self._block.stop)
        needed, complete = self._sources(sources, whole)
        if not complete:
            yield outcome_step(self._damaged("a copy points at no coded bytes"))
        if self.range != whole:
            needed, _ = self._sources(sources, self.range)
        # Those at hand go first, or the others might push them out.
        for source in sorted(needed, key=lambda source: not at_hand.get(source)):
            if not (slot := at_hand.get(source)):
                slot = at_hand.add(source)
                yield fill(source, slot)
            yield Step(partial(self._draw, slot))
        yield Step(self._check, ends_map=True)

    def _sources(self, sources: Sources, wanted: range) -> tuple[list[CodedBlock], bool]:
        """The blocks that a range draws on, and whether they have all that it needs."""
        found: list[CodedBlock] = []
        complete, floor, budget = True, None, source_budget(self._block.size)
        for _ in range(2 * MAX_SOURCES + 2):  # There may be a gap before each.
            if (address := self._map.lowest_address(wanted, floor)) is None:
                return found, complete
            source = sources.source_at(address)
            if source is None or source.offset > self._block.offset:
                return found, False
            if source.start > address:
                complete, floor = False, source.start
                continue
            found.append(source)
            floor, budget = source.stop, budget - source.size
            if budget < 0 or len(found) > MAX_SOURCES:
                break
        raise self._damaged("a block's copies are beyond the format's limits")

    def _draw(self, slot: Slot, _: memoryview) -> list[Outcome]:
        self._data = self._data or allocate(len(self.range))
        self._map.draw(slot.data, slot.start, self._data, self.range.start)
        return []

    def _check(self, _: memoryview) -> Iterator[Outcome]:
        block, start = self._block, self.range.start
        data, self._data = self._data or allocate(len(self.range)), NO_DATA
        pages = range(0, len(data), PAGE)
        for good, run in groupby(pages, lambda at: self._map.holds(data[at:][:PAGE], start + at)):
            offsets = list(run)
            part = data[offsets[0] : offsets[-1] + PAGE]
            if good:
                yield Piece(start + offsets[0], len(part), part, block.end, [block])
            else:
                yield self._damaged("a block's copies make bytes that fail their checksum")

    def _damaged(self, why: str) -> CorruptError:
        return damaged(self._name, self._block.offset, why)
