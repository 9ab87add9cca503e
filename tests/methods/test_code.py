"""What the rules for machine code recognise, and what their rewrites make alike."""

import random

import pytest

from parcomp._errors import CorruptError
from parcomp._methods.rules.code import calls, rule, sizes
from tests.methods.samples import make
from tests.methods.samples.numbers import pack

MACHINES = {"x86": sizes.X86, "x86-64": sizes.X86_64, "arm64": sizes.ARM64}


def split(module, data, **options):
    params, streams = module.split(memoryview(data), 6, **options)
    assert bytes(module.join(params, [memoryview(s.data) for s in streams], len(data))) == data
    return params, [bytes(stream.data) for stream in streams]


@pytest.mark.parametrize("name", MACHINES)
def test_recognises_the_machine_from_anywhere(name):
    code = memoryview(make(name, 40_000))
    for skipped in range(4):
        assert rule.propose(code[skipped:], 6) == [{"machine": MACHINES[name]}]


@pytest.mark.parametrize("name", ["prose", "noise", "zeros", "stereo", "records", "prices"])
def test_declines_other_data(name):
    assert rule.propose(memoryview(make(name, 40_000)), 6) == []


@pytest.mark.parametrize(
    "instruction",
    [
        "90", "4889e5", "488b442408", "488b842400010000", "8b042500100000", "48b80102030405060708",
        "66b83412", "66c7003412", "f6c101", "f6d9", "f7c101000000", "f7d9", "c20800", "c8100000",
        "660f1f840000000000", "660f3a0fc108", "660f3800c1", "f30f1efa", "c5f877", "c5fd6f4020",
        "c4e37d18c101", "62f17c48104001", "f0480fb10a", "6bc00a", "69c000010000",
    ],
)  # fmt: skip
def test_measures_an_instruction(instruction):
    """A jump back over it gets a label only if the next instruction is found where it starts."""
    head = bytes.fromhex(instruction)
    _, streams = split(rule, head + b"\xeb\xfe" + b"\x90" * 80, machine=sizes.X86_64, apart=0)
    assert streams[sizes.MAIN] == head + b"\xd6\xeb\xff" + b"\x90" * 80


def test_copies_of_a_function_become_equal():
    code = bytearray(b"\xc3" * 16)
    for _ in range(3):
        for head, target in ((b"\xe8", 4), (b"\x48\x8d\x05", 90_000)):
            code += head + pack("<i", [target - len(code) - len(head) - 4])
        code += b"\x74\x01\x90\xc3"
    _, streams = split(rule, bytes(code) + bytes(64), machine=sizes.X86_64)
    function = b"\xe8\0%c\x48\x8d\x05\x74\0\x90\xd6\xc3"
    assert streams[sizes.MAIN][16:-64] == function % 0 + function % 1 * 2
    assert streams[sizes.ADDRESSES] == b"\0\0\0\1\0\1"


def test_finds_where_arm64_pages_start():
    params, streams = split(rule, make("arm64", 80_000)[1:], machine=sizes.ARM64)
    assert params[1] == 3
    assert abs(params[2] - 301) < 8
    assert len(streams[sizes.NEW_ADDRESSES]) < 4 * 10


def test_more_targets_than_the_book_holds():
    targets = [*range(70_000), *random.Random(0).choices(range(70_000), k=2000)]
    code = b"".join(b"\xe8" + pack("<i", [7 * t - 5 * n]) for n, t in enumerate(targets))
    _, streams = split(rule, code, machine=sizes.X86)
    assert 70_000 <= len(streams[sizes.NEW_CALLS]) // 4 < 70_600


@pytest.mark.parametrize("module", [rule, calls])
@pytest.mark.parametrize("machine", MACHINES.values())
def test_restores_bytes_that_all_look_like_operands(module, machine):
    chance = random.Random(machine)
    for alphabet in (
        b"\xe8\x00\xff\x8b\x05",
        b"\xd6\xf1\x74\x80\x0f\x84\xe9\0",
        b"\x66\xc5\x62\x0f",
    ):
        split(module, bytes(chance.choices(alphabet, k=5000)), machine=machine)
    split(module, b"\xd6\xd6\xd6\0\xf1\xf1\xf1\0\xfe\xff\xff\x17" * 300, machine=machine)


def test_calls_to_one_place_become_equal():
    code = b"".join(b"\x90\xe8" + pack("<i", [5000 - 6 * n]) for n in range(100))
    _, (stream,) = split(calls, code + bytes(70), machine=sizes.X86)
    assert stream[:600] == stream[:6] * 100


def test_cuts_where_code_meets_tables():
    code = make("x86-64", 50_000) * 4
    data = make("records", 40_000) * 3 + code + make("prose", 100_000)
    first, second = rule.cuts(memoryview(data), 6)
    assert abs(first - 120_000) < 6000
    assert abs(second - 320_000) < 6000
    assert rule.cuts(memoryview(code), 6) == []


def test_an_overlong_stream_is_refused_before_the_kernel_runs(monkeypatch):
    monkeypatch.setattr(rule, "_x86", None)
    streams = [memoryview(bytes(301)), *[memoryview(b"")] * 7]
    with pytest.raises(CorruptError):
        rule.join([sizes.X86, 0, 0], streams, 100)
