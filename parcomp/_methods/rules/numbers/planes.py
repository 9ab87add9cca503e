"""The `planes` rule, the quick form of `numbers`: byte i of every record goes to plane i."""

from collections.abc import Sequence

from parcomp._kernel import Kernels
from parcomp._methods.interface import Options, Split, Stream, expect, require
from parcomp._methods.rules.numbers.kinds import MAX_RECORD
from parcomp._methods.rules.numbers.layout import find_periods
from parcomp_scheduler import Buffer, allocate

_kernels = Kernels(f"{__package__}.plane_kernels")

# Planes get a stream each, so that those of noise can be stored, if there are no more than this.
_OWN_STREAMS = 8


def propose(data: memoryview, effort: int) -> list[Options]:
    record = find_periods(data, effort).record
    return [{"record": record}] if record else []


def split(data: memoryview, effort: int, record: int = 1) -> Split:
    start = _kernels.find_start(data, record)
    head, data = data[:start], data[start:]
    count = len(data) // record
    modes, planes = bytearray(record), allocate(count * record)
    _kernels.split(data[: len(planes)], modes, planes)
    length = count if record <= _OWN_STREAMS else len(planes)
    parts = [planes[start : start + length] for start in range(0, len(planes), max(length, 1))]
    return Split([record, start], [Stream(modes + head + data[len(planes) :]), *map(Stream, parts)])


def join(params: Sequence[int], streams: Sequence[memoryview], size: int) -> Buffer:
    record, start = expect(params, range(1, MAX_RECORD + 1), range(min(size, 1) + 1))
    end = size - (size - start) % record
    require(streams and len(streams[0]) == record + start + size - end, "planes")
    require(sum(map(len, streams[1:])) == end - start, "planes")
    modes, ends = streams[0][:record], streams[0][record:]
    data = allocate(size)
    data[:start], data[end:] = ends[:start], ends[start:]
    planes = streams[1] if len(streams) == 2 else b"".join(streams[1:])
    require(_kernels.join(data[start:end], modes, planes) == 0, "planes")
    return data
