# ruff: noqa: SIM115
import array
import gzip
import inspect
import io
import os
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import parcomp
from parcomp._engine.crew import POOL, each, make_crew
from tests.container.archives import Pipe, pack, text

DATA = text(3_000_000)
FAST = {"level": 1, "method": "zstd", "block_size": 300_000}


@pytest.fixture(scope="module")
def archive():
    return parcomp.compress(DATA, workers=1, **FAST)


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [parameter.replace(annotation=parameter.empty) for parameter in parameters]
    return str(inspect.Signature(bare))


def test_the_public_names_and_arguments():
    """Additions are welcome. Nothing that is here may ever change."""
    writing = "workers=None, block_size=None, memory=None, format='pcz', method=None"
    reading = "workers=None, memory=None, format=None, executor=None, progress=None"
    reading += ", max_length=None"
    writing += ", reach=None, executor=None, progress=None"
    text_only = "encoding=None, errors=None, newline=None"
    functions = {
        "compress": f"(data, level=6, *, {writing})",
        "compress_file": f"(source, target=None, level=6, *, {writing})",
        "decompress": f"(data, *, {reading})",
        "decompress_file": f"(source, target=None, *, {reading}, sparse=True)",
        "info": "(file)",
        "open": f"(file, mode='rb', *, level=6, {writing}, {text_only})",
    }
    bases = {
        "ParcompError": "Exception",
        "CorruptError": "ParcompError",
        "TruncatedError": "CorruptError",
        "UnsupportedError": "ParcompError",
        "WorkerError": "ParcompError",
    }
    public = {name for name in vars(parcomp) if not name.startswith("_")}
    assert public == set(parcomp.__all__) == {*functions, *bases}
    assert {name: signature(getattr(parcomp, name)) for name in functions} == functions
    assert {name: getattr(parcomp, name).__base__.__name__ for name in bases} == bases
    info = parcomp.info(io.BytesIO(pack(b"a")))
    assert info._fields == ("format", "size", "compressed_size", "members", "blocks")
    fields = ("offset", "size", "compressed_offset", "compressed_size", "recipe")
    assert info.blocks[0]._fields == fields
    assert type(pickle.loads(pickle.dumps(parcomp.TruncatedError("x")))) is parcomp.TruncatedError
    assert (Path(parcomp.__file__).parent / "py.typed").exists()


def through_a_real_pipe(data):
    reading, writing = os.pipe()

    def feed():
        with open(writing, "wb") as file:
            file.write(data)

    threading.Thread(target=feed).start()
    return open(reading, "rb")


@pytest.mark.parametrize("format", ["pcz", "gz"])
def test_the_archive_depends_on_nothing_but_data_and_settings(tmp_path, format):
    settings = FAST if format == "pcz" else {"level": 1, "block_size": 300_000, "format": "gz"}
    expected = parcomp.compress(DATA, workers=1, **settings)
    (tmp_path / "in").write_bytes(DATA)
    with ThreadPoolExecutor(2) as threads, through_a_real_pipe(DATA) as pipe:
        for source, keywords in [
            (tmp_path / "in", {"workers": 3}),
            (tmp_path / "in", {"workers": 3, "memory": 200_000_000}),
            (tmp_path / "in", {"executor": threads}),
            (pipe, {"workers": 2}),
            (Pipe(DATA, 9999), {"executor": threads}),
            (io.BytesIO(DATA), {"workers": 2}),
        ]:
            output = io.BytesIO()
            parcomp.compress_file(source, output, **settings, **keywords)
            assert output.getvalue() == expected
    with parcomp.open(output := io.BytesIO(), "w", workers=2, **settings) as file:
        file.write(DATA)
    assert output.getvalue() == expected
    assert parcomp.decompress(expected, workers=2) == DATA
    if format == "gz":
        assert gzip.decompress(expected) == DATA


def test_decompressing_between_all_kinds_of_file(tmp_path, archive):
    (tmp_path / "in").write_bytes(archive)
    with through_a_real_pipe(archive) as pipe:
        for source in (tmp_path / "in", pipe, Pipe(archive, 5000), os.fsencode(tmp_path / "in")):
            assert parcomp.decompress_file(source, tmp_path / "out", workers=2) == f"{tmp_path}/out"
            assert (tmp_path / "out").read_bytes() == DATA


@pytest.mark.parametrize("mode", ["wb", "ab", "w+b"])
def test_an_open_target_goes_on_where_it_stood(tmp_path, archive, mode):
    with open(tmp_path / "out", mode) as file:
        file.write(b"before")
        assert parcomp.decompress_file(io.BytesIO(archive), file, workers=2) is None
        file.write(b"after")
        assert file.tell() == len(DATA) + 11
    assert (tmp_path / "out").read_bytes() == b"before" + DATA + b"after"


def test_an_open_source_is_read_from_where_it_stood(tmp_path):
    (tmp_path / "in").write_bytes(DATA)
    with open(tmp_path / "in", "rb") as file:
        file.read(10)
        parcomp.compress_file(file, tmp_path / "out", **FAST)
        assert file.read() == b""
    assert parcomp.decompress((tmp_path / "out").read_bytes()) == DATA[10:]


def test_a_wrapper_is_read_and_not_the_file_beneath_it(tmp_path):
    (tmp_path / "in.gz").write_bytes(gzip.compress(DATA[:99_000]))
    with gzip.open(tmp_path / "in.gz") as file:
        parcomp.compress_file(file, tmp_path / "out", **FAST)
    assert parcomp.decompress((tmp_path / "out").read_bytes()) == DATA[:99_000]


def test_a_wrapper_that_claims_to_seek_on_a_pipe_loses_nothing():
    data = DATA[:99_000]
    parcomp.compress_file(gzip.open(Pipe(gzip.compress(data))), output := io.BytesIO(), **FAST)
    wrapped = gzip.compress(output.getvalue())
    with through_a_real_pipe(wrapped) as pipe, parcomp.open(gzip.open(pipe)) as file:
        assert file.read() == data


def test_a_file_that_understates_its_size(tmp_path, monkeypatch):
    (tmp_path / "in").write_bytes(DATA)
    fields = list(os.stat(tmp_path / "in"))
    fields[6] = 100_000
    with monkeypatch.context() as patch:
        patch.setattr(os, "fstat", lambda fd: os.stat_result(fields))
        parcomp.compress_file(tmp_path / "in", output := io.BytesIO(), workers=1, **FAST)
    assert parcomp.decompress(output.getvalue()) == DATA


@pytest.mark.skipif(not os.path.exists("/proc/version"), reason="needs /proc")
def test_a_file_that_reports_no_size():
    parcomp.compress_file("/proc/version", output := io.BytesIO(), **FAST)
    assert parcomp.decompress(output.getvalue()) == Path("/proc/version").read_bytes()


def test_default_names_never_replace_a_file(tmp_path):
    source = tmp_path / os.fsdecode(b"caf\xe9")
    source.write_bytes(b"data")
    assert parcomp.compress_file(source, **FAST) == f"{source}.pcz"
    source.write_bytes(b"newer")
    with pytest.raises(FileExistsError):
        parcomp.decompress_file(f"{source}.pcz")
    assert source.read_bytes() == b"newer"
    source.unlink()
    assert parcomp.decompress_file(f"{source}.pcz") == str(source)
    assert source.read_bytes() == b"data"
    assert len(list(tmp_path.iterdir())) == 2


def test_a_reader_can_insist_on_a_format():
    assert parcomp.decompress(pack(b"a"), format="pcz") == b"a"
    with pytest.raises(parcomp.CorruptError, match=r"not a \.pcz archive"):
        parcomp.decompress(gzip.compress(b"a"), format="pcz")


def test_any_buffer_is_taken_and_left_unchanged():
    numbers = array.array("i", range(1000))
    assert parcomp.decompress(memoryview(pack(numbers))) == numbers.tobytes()
    assert parcomp.decompress(bytearray(pack(memoryview(b"abcdef")[::2]))) == b"ace"


def test_progress_rises_to_the_total(archive):
    for total, run in [
        (len(DATA), lambda report: parcomp.compress(DATA, progress=report, **FAST)),
        (len(archive), lambda report: parcomp.decompress(archive, progress=report)),
    ]:
        calls = []
        run(lambda *call, calls=calls: calls.append(call))
        assert len(calls) > 2
        assert calls == sorted(set(calls))
        assert calls[-1] == (total, total)


def test_an_exception_from_progress_stops_the_run_and_leaves_nothing(tmp_path):
    def stop(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        parcomp.compress_file(io.BytesIO(DATA), tmp_path / "out", workers=2, progress=stop, **FAST)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("level", 0, ValueError),
        ("level", "best", ValueError),
        ("level", 1.5, TypeError),
        ("level", True, TypeError),
        ("workers", 0, ValueError),
        ("workers", "2", TypeError),
        ("block_size", -1, ValueError),
        ("memory", 1e9, TypeError),
        ("format", "zip", ValueError),
        ("method", "no-such", ValueError),
        ("method", 3, TypeError),
        ("executor", 4, TypeError),
        ("progress", True, TypeError),
    ],
)
def test_a_bad_keyword_is_named_before_any_file_is_touched(tmp_path, name, value, error):
    with pytest.raises(error, match=name):
        parcomp.compress(b"", **{name: value})
    with pytest.raises(error, match=name):
        parcomp.open(tmp_path / "out", "w", **{name: value})
    assert list(tmp_path.iterdir()) == []


def test_other_bad_arguments_are_named(tmp_path):
    for name, call in [
        ("data", lambda: parcomp.compress("text")),
        ("data", lambda: parcomp.decompress(None)),
        ("max_length", lambda: parcomp.decompress(b"", max_length=-1)),
        ("source", lambda: parcomp.compress_file(3)),
        ("source", lambda: parcomp.compress_file(io.StringIO(), io.BytesIO())),
        ("target", lambda: parcomp.compress_file(io.BytesIO())),
        ("target", lambda: parcomp.compress_file(io.BytesIO(), 1)),
        ("target", lambda: parcomp.decompress_file("no.suffix")),
        ("file", lambda: parcomp.info(None)),
        ("file", lambda: parcomp.open(3.5)),
        ("mode", lambda: parcomp.open(tmp_path / "a", "r+")),
        ("mode", lambda: parcomp.open(tmp_path / "a", "wbt")),
        ("encoding", lambda: parcomp.open(tmp_path / "a", "wb", encoding="utf-8")),
        ("newline", lambda: parcomp.open(tmp_path / "a", "wt", newline="x")),
    ]:
        with pytest.raises((TypeError, ValueError), match=name):
            call()
    assert list(tmp_path.iterdir()) == []


def test_a_budget_below_one_worker_runs_one_and_says_what_it_needs(archive):
    POOL.shut_down()
    with pytest.warns(RuntimeWarning, match=r"limit of 1 MB is below the \d+ MB") as caught:
        assert parcomp.compress(DATA, workers=4, memory=1_000_000, **FAST) == archive
    assert len(caught) == 1
    assert not any(map(os.path.exists, (f"/proc/{pid}" for pid in POOL.pids())))


def test_a_machine_that_lacks_the_memory_is_refused_at_the_start(monkeypatch, tmp_path):
    monkeypatch.setattr("parcomp._engine.crew.total_memory", lambda: 80_000_000)
    with pytest.raises(parcomp.ParcompError, match=r"one worker needs \d+ MB.* has 80 MB"):
        parcomp.compress_file(io.BytesIO(b"x" * (16 << 20)), tmp_path / "out")
    assert list(tmp_path.iterdir()) == []


def test_many_items_run_at_once_and_come_back_in_order():
    crew, together = make_crew(2), threading.Barrier(2, timeout=30)

    def work(number):
        together.wait()
        return number, crew.eager

    assert list(each(crew, work, range(10))) == [(number, True) for number in range(10)]
    assert not crew.eager
