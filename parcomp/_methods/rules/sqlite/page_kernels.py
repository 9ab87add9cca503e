"""Kernels that take pages apart, and put them together again.

A page becomes rows of its sheet, its header and its gaps on the tape `layout`, and a token for the
place of each cell on `tokens`. Whatever is neither header, pointer nor row goes to `rest`: free
space, cells that overflow, and everything between pages.
"""

from parcomp._kernel.language import I64, U8, U16, U32, divide, entry, inline, state, view
from parcomp._methods.rules.sqlite import btree, order, shapes
from parcomp._methods.rules.sqlite.btree import Cell, read16, write16
from parcomp._methods.rules.sqlite.order import INDEX_BITS, INDEX_MASK, Order
from parcomp._methods.rules.sqlite.rows import Builder, build_cell, write_row
from parcomp._methods.rules.sqlite.shapes import MOST_CELLS
from parcomp._methods.shared.tapes import (
    SHORT,
    Tape,
    move_bytes,
    read_varint,
    write_bytes,
    write_varint,
)


@state
class Tapes:
    layout: Tape
    tokens: Tape
    loose: Tape
    rest: Tape


@inline
def _part(words: I64, number: int) -> I64:
    return words[number * MOST_CELLS :][:MOST_CELLS]


@inline
def _write_places(
    data: U8, start: int, addresses: I64, sizes: I64, cells: Order, tapes: Tapes
) -> int:
    """Write the header and the place of each cell. Return where the last one ends."""
    layout, size = tapes.layout, btree.header_size(data[start])
    content = read16(data, start + btree.CONTENT) ^ addresses[0] >> INDEX_BITS
    write_bytes(layout, data, start, size)
    write16(layout.data, layout.at - size + btree.CONTENT, content)
    done = start + size + 2 * len(addresses)
    order.begin(cells, len(addresses))
    for rank in range(len(addresses)):
        at, index = start + (addresses[rank] >> INDEX_BITS), addresses[rank] & INDEX_MASK
        token = order.token_of(cells, index)
        order.place(cells, token)
        write_varint(tapes.tokens, 2 * token + (at > done))
        if at > done:
            write_varint(layout, at - done)
            write_bytes(tapes.rest, data, done, at - done)
        done = at + sizes[index]
    return done


@entry
def take_apart(
    data: U8, pages: U32, groups: I64, cursors: I64, text: U8, bounds: U32,
    layout: U8, tokens: U8, loose: U8, rest: U8, lengths: I64, scratch: I64,
) -> int:  # fmt: skip
    """Fill the sheets and the four tapes, whose `lengths` are given back."""
    tapes = Tapes(Tape(layout), Tape(tokens), Tape(loose), Tape(rest))
    cells = Order(view(U16, _part(scratch, 0)), view(U16, _part(scratch, 1)), _part(scratch, 2))
    sizes, cell, rows = _part(scratch, 3), Cell(data), Tape(text)
    done = 0
    for page in range(0, len(pages), shapes.PAGE_WORDS):
        start, group = pages[page + shapes.START], pages[page + shapes.GROUP]
        cursor = cursors[group * shapes.CURSOR_WORDS :]
        if cursor[shapes.SHEET] < 0:
            continue
        kind, count = data[start], read16(data, start + btree.COUNT)
        pointers, addresses = start + btree.header_size(kind), _part(scratch, 4)[:count]
        for index in range(count):
            addresses[count - 1 - index] = read16(data, pointers + 2 * index) << INDEX_BITS | index
        order.sort(addresses)
        limit = pages[page + shapes.EXTENT]
        for rank in range(count - 1, -1, -1):  # A cell's size is at first the room that it has.
            address = addresses[rank] >> INDEX_BITS
            sizes[addresses[rank] & INDEX_MASK], limit = limit - address, address
        width, rows.at = groups[group * shapes.GROUP_WORDS + shapes.WIDTH], cursor[shapes.NEXT_TEXT]
        for index in range(count):
            at = start + read16(data, pointers + 2 * index)
            ends = bounds[cursor[shapes.NEXT_BOUND] :][:width]
            sizes[index] = write_row(cell, kind, at, at + sizes[index], rows, tapes.loose, ends)
            cells.ages[index] = cell.age << INDEX_BITS | index
            cursor[shapes.NEXT_BOUND] += width
        cursor[shapes.NEXT_TEXT] = rows.at
        write_varint(tapes.layout, start - done)
        write_varint(tapes.layout, cursor[shapes.SHEET])
        write_bytes(tapes.rest, data, done, start - done)
        done = _write_places(data, start, addresses, sizes, cells, tapes)
    write_bytes(tapes.rest, data, done, len(data) - done)
    lengths[0], lengths[1] = tapes.layout.at, tapes.tokens.at
    lengths[2], lengths[3] = tapes.loose.at, tapes.rest.at
    return 0


@inline
def _place_cells(built: Tape, ends: I64, cells: Order, tapes: Tapes, start: int, out: Tape) -> bool:
    """Cell `index` of the page that starts at `start` is `ends[index]` to the next in `built`."""
    count, pointers = len(ends) - 1, out.at
    out.at += 2 * count
    order.begin(cells, count)
    for rank in range(count):
        token = read_varint(tapes.tokens, SHORT)
        index = order.place(cells, token >> 1) if token >= 0 else -1
        if index < 0 or not move_bytes(
            out, tapes.rest, token & 1 and read_varint(tapes.layout, SHORT)
        ):
            return False
        write16(out.data, pointers + 2 * index, out.at - start)
        if not rank:
            content = read16(out.data, start + btree.CONTENT) ^ out.at - start
            write16(out.data, start + btree.CONTENT, content)
        built.at = ends[index]
        if not move_bytes(out, built, ends[index + 1] - ends[index]):
            return False
    return True


@entry
def put_together(
    text: U8, sheets: I64, layout: U8, tokens: U8, loose: U8, rest: U8, block: U8, scratch: I64
) -> int:
    """Return 0 if the block is filled and all is used up. Slack follows the text."""
    tapes = Tapes(Tape(layout), Tape(tokens), Tape(loose), Tape(rest))
    cells = Order(view(U16, _part(scratch, 0)), view(U16, _part(scratch, 1)), _part(scratch, 2))
    ends, built = _part(scratch, 3), Tape(view(U8, _part(scratch, 4)))
    types, fields = Tape(view(U8, _part(scratch, 5))), Tape(view(U8, _part(scratch, 6)))
    record, rows, out = Builder(types, fields, tapes.loose), Tape(text), Tape(block)
    while tapes.layout.at < len(layout):
        gap, number = read_varint(tapes.layout, SHORT), read_varint(tapes.layout, SHORT)
        if not move_bytes(out, tapes.rest, gap) or tapes.layout.at >= len(layout):
            return -1
        start, kind = out.at, layout[tapes.layout.at]
        if not btree.is_kind(kind) or not move_bytes(out, tapes.layout, btree.header_size(kind)):
            return -1
        count = read16(block, start + btree.COUNT)
        if not 0 < count < MOST_CELLS or number >= divide(len(sheets), shapes.SHEET_WORDS):
            return -1
        sheet = sheets[number * shapes.SHEET_WORDS :]
        rows.at, built.at = sheet[shapes.TEXT_AT], 0
        for index in range(count):
            if not build_cell(
                record, kind, sheet[shapes.COLUMNS], rows, sheet[shapes.TEXT_END], built
            ):
                return -1
            ends[index + 1], cells.ages[index] = built.at, record.age << INDEX_BITS | index
        sheet[shapes.TEXT_AT] = rows.at
        if not _place_cells(built, ends[: count + 1], cells, tapes, start, out):
            return -1
    is_whole = move_bytes(out, tapes.rest, len(rest) - tapes.rest.at) and out.at == len(block)
    return 0 if is_whole and tapes.tokens.at == len(tokens) and tapes.loose.at == len(loose) else -1
