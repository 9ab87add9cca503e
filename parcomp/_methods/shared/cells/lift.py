"""Chooses each column's form and lifts its cells: the binding of `lift_kernels`."""

from array import array
from typing import NamedTuple

from parcomp._kernel import Kernels
from parcomp._methods.shared.cells import shapes
from parcomp._methods.shared.cells.forms import numeric_forms
from parcomp._methods.shared.cells.shapes import Form
from parcomp._methods.shared.series.coder import NOTHING, Series, integers, power_of_two
from parcomp._methods.shared.series.sample import pieces
from parcomp._methods.shared.series.search import Planner
from parcomp_scheduler import allocate

_kernels = Kernels(f"{__package__}.lift_kernels")

_SURVEYED = 24  # Distinct cells that suggest forms. Each costs a few microseconds a column.
_ENTRY_BITS = 3.5  # What a byte of a dictionary costs once it is compressed, roughly.
# A form with numbers may cost this much more than labels, since only numbers can be subtracted.
_NUMBER_FAVOUR = 1.15
# Cells are free text if more than this share is new. Block sorting then finds the repeats as well.
_TEXT_SHARE = 0.25
_FEW_SHAPES = 2
_FEWEST_COMPARED = 128  # In a smaller sample, comparing forms takes more time than it is worth.
_MOST_COMPARED = 4096
_MOSTLY_NEW = 0.8  # Nor is a dictionary compared when this share of cells is new.
_SHORT_CELL = 6  # Decimals that are shorter on average gain nothing from a dictionary.
_LONGEST_HEAD = 8
_MAX_SLOTS = 1 << 22


class Column(NamedTuple):
    starts: memoryview  # Of its cells in the text, 32-bit.
    ends: memoryview
    times: memoryview = NOTHING  # See Series.


class Lifted(NamedTuple):
    form: Form
    shapes: int
    labels: memoryview
    values: memoryview = NOTHING
    present: memoryview = NOTHING


def entries_bound(size: int, cells: int) -> int:
    """The length of the dictionaries if every cell is an entry, and every byte is escaped."""
    return 2 * size + (2 * _LONGEST_HEAD + 1) * cells


class Lifter:
    """Holds the dictionary of the column that was lifted last."""

    def __init__(self, data: memoryview, longest: int, cells: int, planner: Planner) -> None:
        self._data, self._planner = data, planner
        self._slots = allocate(4 * power_of_two(longest, _MAX_SLOTS)).cast("I")
        self._keys = integers(longest)
        self._offsets = allocate(4 * (longest + 1)).cast("I")
        self._text = allocate(len(data) + _LONGEST_HEAD * longest + shapes.SLACK)
        self._entries = allocate(entries_bound(len(data), cells) + 1)
        self._entries_size = 0
        # Results are cut from one buffer, whose memory is taken only as they are kept.
        self._room = integers(2 * cells + 2 * longest)
        self._kept = 0

    def lift(self, column: Column, form: Form, leads: memoryview = NOTHING) -> Lifted:
        """The result is overwritten by the next call, unless it is kept."""
        count = len(column.starts)
        first, second = (self._room[self._kept + n * count :][:count] for n in range(2))
        slots = self._slots[: power_of_two(count, _MAX_SLOTS)]
        shared = (
            self._data,
            column.starts,
            column.ends,
            slots,
            self._keys,
            self._offsets,
            self._text,
        )
        if form.dictionary_form != shapes.TYPED:
            return Lifted(form, _kernels.lift_labels(*shared, first, leads), first)
        present = bytearray(count)
        found = _kernels.lift(*shared, second, first, present, array("q", form))
        return Lifted(form, found, second, first, memoryview(present))

    def keep(self, lifted: Lifted) -> None:
        """Add the dictionary to `entries`, and reserve the arrays that are still needed."""
        target = self._entries[self._entries_size :]
        self._entries_size += _kernels.write_entries(
            self._offsets[: lifted.shapes + 1], self._text, target
        )
        self._kept += len(lifted.values) + (len(lifted.labels) if lifted.shapes > 1 else 0)

    @property
    def entries(self) -> memoryview:
        return self._entries[: self._entries_size]

    def _bits(self, lifted: Lifted) -> float:
        bits = _ENTRY_BITS * self._offsets[lifted.shapes]
        if lifted.shapes > 1:
            bits += self._planner.rough_bits(Series(lifted.labels, NOTHING, True))
        if lifted.values:
            bits += self._planner.rough_bits(Series(lifted.values, NOTHING, False, lifted.present))
            bits /= _NUMBER_FAVOUR
        return bits

    def _some_entries(self, count: int) -> list[bytes]:
        """Entries from all over the dictionary, but not the first, which is often a title."""
        labels = range(count > 2, count, count // _SURVEYED + 1)
        return [bytes(self._text[self._offsets[n] : self._offsets[n + 1]]) for n in labels]

    def _best_form(self, column: Column) -> Form:
        size = min(self._planner.sample_size(len(column.starts)), _MOST_COMPARED)
        sample = Column(pieces(column.starts, size), pieces(column.ends, size))
        labelled = self.lift(sample, Form())
        forms = numeric_forms(self._some_entries(labelled.shapes)) if labelled.shapes > 1 else []
        if not forms or size < _FEWEST_COMPARED:
            return forms[0] if forms else Form()
        is_short = self._offsets[labelled.shapes] < _SHORT_CELL * labelled.shapes
        if labelled.shapes < _MOSTLY_NEW * size and not (
            is_short and forms[0].way == shapes.AS_DECIMALS
        ):
            forms.append(Form())
        if len(forms) == 1:
            return forms[0]
        return min(forms, key=lambda form: self._bits(self.lift(sample, form)))

    def lift_best(self, column: Column, as_text: Form) -> Lifted:
        most_shapes = _TEXT_SHARE * len(column.starts) + _FEW_SHAPES
        for form in dict.fromkeys((self._best_form(column), Form())):
            lifted = self.lift(column, form)
            if lifted.shapes <= most_shapes:
                return lifted
        return self.lift(column, as_text)

    def gather_text(self, columns: list[tuple[Column, Lifted]], times: int) -> memoryview:
        """The texts of some columns in the order of the original, where neighbours correlate."""
        places = allocate(4 * times)

        def place(target: memoryview) -> None:
            for column, lifted in columns:
                cells = (column.starts, column.times, lifted.values, lifted.present)
                _kernels.place_text(self._data, *cells, lifted.form.variant, places, target)

        place(NOTHING)
        stream = allocate(_kernels.lengths_to_places(places))
        place(stream)
        return stream
