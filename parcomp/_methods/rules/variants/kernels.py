"""Parts the lines of a VCF into streams, and joins them again.

A *row* is a line of nine fixed fields, its *site*, and then a call for each sample. Rows that
follow one another with as many samples are a *group*. All other text is kept as it is.

The semicolons of INFO and the colons of samples become tabs, so that `table` sees their columns.
"""

from parcomp._kernel.language import I64, U8, U32, copy, entry, inline, local, routine, state, view
from parcomp._methods.rules.variants import calls
from parcomp._methods.rules.variants.calls import COLON, NEWLINE, NO_CALL, TAB, put
from parcomp._methods.rules.variants.shapes import (
    ALLELES,
    CLASSES,
    FIELDS,
    FORMS,
    GROUPS,
    OTHERS,
    OVERRUN,
    SITES,
    WORK_PER_SAMPLE,
)
from parcomp._methods.rules.variants.streams import (
    Streams,
    append,
    append_number,
    copy_swapping,
    find,
    take_line,
    take_number,
    unread,
)
from parcomp._methods.rules.variants.transform import Matrix, read_row, set_width, write_row
from parcomp._methods.shared.tapes import Tape, write_bytes

_SPACE, _SEMICOLON, _G, _T = b" ;GT"
_INFO = 7  # The fields before it.
_LINE_END = U8(b"\n")


@state
class Genotypes:
    forms: Matrix
    alleles: Matrix  # Two columns for each sample.
    last_count: int = 0  # Of the samples in the line before.


@inline
def _trimmed(line: U8) -> U8:
    """Without a carriage return or blanks at its end."""
    end = len(line)
    while end and line[end - 1] <= _SPACE:
        end -= 1
    return line[:end]


@inline
def _info_start(line: U8) -> int:
    """Beyond the line's end, if it has too few fields."""
    at = 0
    for _ in range(_INFO):
        at = find(line, at, TAB) + 1
    return at


@inline
def _pass_row(matrix: Matrix, width: int, streams: Streams, number: int, restoring: bool) -> bool:
    tape = Tape(unread(streams, number))
    set_width(matrix, width)
    if not restoring:
        write_row(matrix, tape)
    elif not read_row(matrix, tape):
        return False
    streams.cursors[number] += tape.at
    return True


@inline
def _pass_calls(genotypes: Genotypes, samples: int, streams: Streams, restoring: bool) -> bool:
    return _pass_row(genotypes.forms, samples, streams, FORMS, restoring) and _pass_row(
        genotypes.alleles, 2 * samples, streams, ALLELES, restoring
    )


@routine
def _read_samples(samples: U8, has_fields: bool, genotypes: Genotypes, streams: Streams) -> int:
    """Return their number, or 0 if they do not fit the format."""
    text, forms, alleles = Tape(samples), genotypes.forms.row, genotypes.alleles.row
    for number in range(len(forms)):
        pair = alleles[2 * number : 2 * number + 2]
        form = NO_CALL if has_fields else calls.read_plain_call(text, pair)
        if form != NO_CALL:
            forms[number] = form
            continue
        forms[number] = form = calls.read_call(text, pair)
        if form == NO_CALL:
            return 0
        end = find(samples, text.at, TAB)
        if end > text.at and not (has_fields and samples[text.at] == COLON and end > text.at + 1):
            return 0
        if has_fields:
            stream = FIELDS + calls.class_of(form, pair)
            append(streams, stream, samples[min(text.at + 1, end) : end], COLON, TAB)
            append(streams, stream, _LINE_END, 0, 0)
        if end == len(samples):
            return number + 1
        text.at = end + 1
    return 0


@routine
def _split_row(whole: U8, genotypes: Genotypes, streams: Streams) -> int:
    """Return the number of samples; or 0, having written nothing, if the line is no row."""
    line = _trimmed(whole)
    info = _info_start(line)
    keys = find(line, info, TAB) + 1
    end = find(line, keys, TAB)
    if not keys + 2 <= end < len(line) or line[keys] != _G or line[keys + 1] != _T:
        return 0
    before = local(I64, CLASSES)
    copy(before, 0, streams.cursors, FIELDS, CLASSES)
    samples = _read_samples(line[end + 1 :], end > keys + 2, genotypes, streams)
    # Another width would cost the order of the columns, so one ragged line does not set it.
    is_ragged = genotypes.forms.width not in (0, samples) and genotypes.last_count != samples
    genotypes.last_count = samples
    if not samples or is_ragged or line[end - 1] <= _SPACE:
        copy(streams.cursors, FIELDS, before, 0, CLASSES)
        return 0
    append(streams, SITES, line[:info], 0, 0)
    append(streams, SITES, line[info:keys], _SEMICOLON, TAB)
    append(streams, SITES, line[keys:end], 0, 0)
    append(streams, SITES, whole[len(line) :], 0, 0)
    append(streams, SITES, _LINE_END, 0, 0)
    _pass_calls(genotypes, samples, streams, False)
    return samples


@inline
def _end_group(streams: Streams, others: U8, samples: int, rows: int) -> None:
    append(streams, OTHERS, others, 0, 0)
    for value in (len(others), samples, rows):
        append_number(streams, GROUPS, value)


@routine
def _split(data: U8, genotypes: Genotypes, streams: Streams) -> int:
    start = done = width = rows = total = 0
    others = data[:0]  # The text before the group at hand. Its rows end at `done`.
    while start < len(data):
        end = find(data, start, NEWLINE)
        samples = _split_row(data[start:end], genotypes, streams) if end < len(data) else 0
        if samples:
            if start != done or samples != width:
                if rows:
                    _end_group(streams, others, width, rows)
                others, width, rows = data[done:start], samples, 0
            done, rows, total = end + 1, rows + 1, total + 1
        start = end + 1
    if rows:
        _end_group(streams, others, width, rows)
    append(streams, OTHERS, data[done:], 0, 0)
    return total


@inline
def _write_swapping(out: Tape, text: U8, new: int) -> None:
    out.at += copy_swapping(out.data[out.at :], text, TAB, new)


@routine
def _write_samples(target: U8, has_fields: bool, genotypes: Genotypes, streams: Streams) -> int:
    """Return their length, or -1."""
    out, forms, alleles = Tape(target), genotypes.forms.row, genotypes.alleles.row
    for number in range(genotypes.forms.width):
        if out.at + OVERRUN > len(target):
            return -1
        pair = alleles[2 * number : 2 * number + 2]
        put(out, TAB)
        calls.write_call(out, forms[number], pair)
        if has_fields:
            fields, is_whole = take_line(streams, FIELDS + calls.class_of(forms[number], pair))
            if not is_whole or out.at + len(fields) >= len(target):
                return -1
            if len(fields):
                put(out, COLON)
                _write_swapping(out, fields, COLON)
    return out.at


@routine
def _join_row(out: Tape, samples: int, genotypes: Genotypes, streams: Streams) -> bool:
    whole, is_whole = take_line(streams, SITES)
    site = _trimmed(whole)
    info, keys = _info_start(site), len(site)
    while keys > info and site[keys - 1] != TAB:
        keys -= 1
    if not is_whole or keys <= info or out.at + len(site) > len(out.data):
        return False
    write_bytes(out, site, 0, info)
    _write_swapping(out, site[info : keys - 1], _SEMICOLON)
    write_bytes(out, site, keys - 1, len(site) - keys + 1)
    if not _pass_calls(genotypes, samples, streams, True):
        return False
    length = _write_samples(out.data[out.at :], len(site) > keys + 2, genotypes, streams)
    if length < 0 or out.at + length + len(whole) - len(site) >= len(out.data):
        return False
    out.at += length
    write_bytes(out, whole, len(site), len(whole) - len(site))
    put(out, NEWLINE)
    return True


@inline
def _write_others(out: Tape, streams: Streams, length: int) -> bool:
    others = unread(streams, OTHERS)
    if not 0 <= length <= min(len(others), len(out.data) - out.at):
        return False
    write_bytes(out, others, 0, length)
    streams.cursors[OTHERS] += length
    return True


@routine
def _join(out: Tape, genotypes: Genotypes, streams: Streams) -> int:
    while len(unread(streams, GROUPS)):
        is_sound = _write_others(out, streams, take_number(streams, GROUPS))
        samples, rows = take_number(streams, GROUPS), take_number(streams, GROUPS)
        if not is_sound or not 0 < samples <= len(genotypes.forms.row) or rows <= 0:
            return -1
        for _ in range(rows):
            if not _join_row(out, samples, genotypes, streams):
                return -1
    return out.at if _write_others(out, streams, len(unread(streams, OTHERS))) else -1


@entry
def convert(text: U8, data: U8, cursors: I64, ends: I64, work: U8, restoring: int) -> int:
    """Split `text` and return the number of rows; or join it and return its length, or -1."""
    most = len(work) // WORK_PER_SAMPLE
    places: U32 = view(U32, work)[: 6 * most]
    rows = work[4 * len(places) :]
    forms = Matrix(rows[:most], places[:most], places[most : 2 * most])
    alleles = Matrix(rows[most:], places[2 * most : 4 * most], places[4 * most : 6 * most])
    genotypes, streams = Genotypes(forms, alleles), Streams(data, cursors, ends)
    return _join(Tape(text), genotypes, streams) if restoring else _split(text, genotypes, streams)
