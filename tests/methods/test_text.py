"""JSON, logs, UTF-16 and words."""

import bz2
import inspect
import itertools
import json
import random

import pytest

from parcomp._errors import CorruptError
from parcomp._methods.rules.tables import table
from parcomp._methods.rules.text import records, utf16, words
from tests.methods.samples import make
from tests.methods.samples.text import coded_size

LINES = make("json-lines", 150_000).decode().splitlines()[:-1]
OBJECTS = [json.loads(line) for line in LINES]


@pytest.mark.parametrize(
    "text",
    [
        pytest.param("\ufeff" + "\r\n".join(LINES), id="bom and crlf"),
        pytest.param(json.dumps(OBJECTS, separators=(",", ":")), id="one compact array"),
        pytest.param(json.dumps(OBJECTS, indent=2, ensure_ascii=False), id="indented"),
        pytest.param(json.dumps({row["id"]: row for row in OBJECTS}), id="numbers as keys"),
        pytest.param(json.dumps([list(row.values()) for row in OBJECTS]), id="rows as arrays"),
        pytest.param(json.dumps(OBJECTS)[1234:], id="cut inside a record"),
    ],
)
def test_a_way_to_write_json_keeps_the_gain(text):
    lines = "\n".join(LINES).encode()
    plain = coded_size(lines, "records")
    assert plain < 0.75 * len(bz2.compress(lines))
    assert coded_size(text.encode(), "records") < 1.2 * plain


def pretty(value, indent, colon=": ", ending="\n"):
    text = json.dumps(value, indent=indent, separators=(",", colon))
    return text.replace("\n", ending).encode()


@pytest.mark.parametrize("start", [0, 2345])
@pytest.mark.parametrize(
    "style", [(0,), (0, ": ", "\r\n"), (2, " : "), (8, ": ", "\r\n"), ("\t",)], ids=repr
)
@pytest.mark.parametrize("kind", ["objects in arrays", "arrays in arrays"])
def test_pretty_json_is_found_and_keeps_the_gain(kind, style, start):
    noise = random.Random(0)
    if kind == "objects in arrays":
        value = [
            {
                name: [{"up": n * step + noise.randrange(4)}]
                for step, name in enumerate("abcdef", 99)
            }
            for n in range(600)
        ]
    else:
        value = [[3 * n + noise.randrange(4), -90 * n + noise.randrange(4)] for n in range(4000)]
    data = pretty({"result": {"rows": value}}, *style)[start:]
    assert records.propose(memoryview(data), 6) == [{"syntax": records.JSON}]
    assert coded_size(data, "records") < 1.15 * coded_size(pretty(value, None), "records")


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_an_inner_object_at_the_start_of_a_line_is_no_new_record(ending):
    value = [{"in": [{"n": n}], "out": [{"n": n}]} for n in range(100)]
    flush, indented = (memoryview(pretty(value, indent, ending=ending)) for indent in (0, 2))
    assert records.split(flush, 6).params[0] == records.split(indented, 6).params[0] >= 3


def test_json_with_a_space_before_its_colons_is_no_table():
    assert table.propose(memoryview(pretty([dict.fromkeys("abcdefgh", 1)] * 99, 2, " : ")), 6) == []


def test_a_bare_list_of_numbers_is_a_column():
    steps = random.Random(0).choices(range(-3, 4), k=20_000)
    data = json.dumps([total / 100 for total in itertools.accumulate(steps)]).encode()
    assert records.propose(memoryview(data), 6) == [{"syntax": records.JSON}]
    assert coded_size(data, "records") < 3.1 * len(steps) / 8


def test_a_comma_in_its_times_does_not_make_a_log_a_table():
    data = make("log", 50_000).replace(b" INFO", b",250 INFO").replace(b" WARN", b",750 WARN")
    assert records.propose(memoryview(data), 6) == [{"syntax": records.LOG}]
    assert records.propose(memoryview(make("readings", 50_000)), 6) == []


def test_a_log_has_its_times_and_counters_lifted():
    data = make("log", 150_000)
    assert records.propose(memoryview(data), 6) == [{"syntax": records.LOG}]
    assert coded_size(data, "records") < 0.7 * len(bz2.compress(data))


@pytest.mark.parametrize("syntax", ["json", "log"])
@pytest.mark.parametrize("piece", [b"[", b"]1", b'"', b'\\"', b'{"a":', b"1 ", b"\n", b"-1:"])
def test_records_restore_endless_repeats_of_any_token(syntax, piece):
    assert coded_size(piece * 5000, f"records:syntax={syntax}") < 500


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("cut", [slice(None), slice(1, None), slice(1, -1), slice(-1)])
def test_utf16_is_read_in_either_order_from_any_byte(encoding, cut):
    text = make("prose", 5000).decode() + " Київ 東京 🙂 \ud800 \udc00\ud800 end"
    data = memoryview(text.encode(encoding, "surrogatepass")[cut])
    assert utf16.propose(data, 6) == [{}]
    params, (stream,) = utf16.split(data, 6)
    assert text[2:4000].encode() in stream.data
    assert utf16.join(params, [memoryview(stream.data)], len(data)) == data


@pytest.mark.parametrize("alphabet", ["abcdefghijklmnopqrstuvwxyz", "абвгдежзийклмнопрстуфхцчшщ"])
def test_words_shorten_text_in_any_alphabet(alphabet):
    prose = make("prose", 300_000).decode().lower()
    text = prose.translate(str.maketrans("abcdefghijklmnopqrstuvwxyz", alphabet)).encode()
    data = memoryview(text + bytes(range(256)) + b"x" * 99 + text[:999])
    assert words.propose(data, 6) == [{}]
    params, (stream,) = words.split(data, 6)
    assert len(stream.data) < 0.7 * len(data)
    assert params[0] > params[1] + 1, "some words have codes of two bytes"
    assert words.join(params, [memoryview(stream.data)], len(data)) == data


@pytest.mark.parametrize("length", [1, 16, 17, 64, 2048, 5000])
def test_words_of_any_length_are_restored_across_batches(length):
    """Words of one letter give a batch the most edges, and the longest fill it without any."""
    data = memoryview((b"x" * length + b" ") * (20_000 // length) + b"the " * 100 + b"y" * length)
    params, (stream,) = words.split(data, 6)
    assert bytes(stream.data).count(b"the") < 40
    assert words.join(params, [memoryview(stream.data)], len(data)) == data


def test_rules_decline_what_is_not_theirs():
    noise, samples = make("noise", 50_000), random.Random(0)
    sound = b"".join(samples.randrange(2000).to_bytes(2, "little") for _ in range(25_000))
    for data in (noise, sound, bytes(50_000)):
        assert not any(rule.propose(memoryview(data), 9) for rule in (records, utf16, words))
    for data in (make("prose", 50_000), inspect.getsource(json.decoder).encode()):
        assert not any(rule.propose(memoryview(data), 9) for rule in (records, utf16))


def test_a_field_is_kept_whatever_its_name_hashes_to():
    key = b"\x08\x00\x00\x00\xcb2\xe1'"  # Its fields' names hash to 0, which also means no field.
    data = b"".join(b'"%s":%d,' % (key, number) for number in range(100))
    params, streams = records.split(memoryview(data), 6)
    assert bytes(records.join(params, [memoryview(s.data) for s in streams], len(data))) == data


@pytest.mark.parametrize("text", ["a" * 51, "\u20ac" * 51], ids=["letters", "bytes"])
def test_utf16_refuses_more_text_than_fits_before_it_expands_it(text):
    with pytest.raises(CorruptError):
        utf16.join([0, -1, -1], [memoryview(text.encode())], 100)
