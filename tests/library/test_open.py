"""`parcomp.open` as a stand-in for `lzma.open`."""

import bz2
import csv
import errno
import gc
import gzip
import io
import pickle
import shutil
import tarfile

import numpy
import pytest

import parcomp
from tests.container.archives import Pipe, noise, pack, text

FAST = {"level": 1, "method": "zstd", "block_size": 50_000}
DATA = text(700_000)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a.pcz"


def test_tarfile(path):
    files = {"a": DATA, "b": b"", "c": noise(70_000)}
    with parcomp.open(path, "wb", **FAST) as file, tarfile.open(fileobj=file, mode="w") as tar:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            tar.addfile(member, io.BytesIO(data))
    with parcomp.open(path) as file, tarfile.open(fileobj=file) as tar:
        assert {name: tar.extractfile(name).read() for name in "cab"} == files
    with (
        parcomp.open(Pipe(path.read_bytes())) as file,
        tarfile.open(fileobj=file, mode="r|") as tar,
    ):
        assert {member.name: tar.extractfile(member).read() for member in tar} == files


def test_pickle_protocol_5_and_numpy(path):
    grid = numpy.arange(120_000, dtype=">f8").reshape(300, 400)
    arrays = [grid, numpy.asfortranarray(grid), grid[::2, ::3], grid[:0]]
    with parcomp.open(path, "w", **FAST) as file:
        for array in arrays:
            pickle.dump(array, file, protocol=5)
            numpy.save(file, array)
    with parcomp.open(path) as file:
        for array in arrays:
            assert numpy.array_equal(pickle.load(file), array)
            assert numpy.array_equal(numpy.load(file), array)
        with pytest.raises(EOFError):
            pickle.load(file)


def test_csv_and_text_modes(path):
    rows = [[str(number), "é\n,"] for number in range(9000)]
    for mode, part in (("xt", rows[:10]), ("at", rows[10:])):
        with parcomp.open(path, mode, encoding="utf-8", newline="", **FAST) as file:
            csv.writer(file).writerows(part)
    with parcomp.open(path, "rt", encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == rows
        file.seek(0)
        assert file.readline() == '0,"é\n'
    with pytest.raises(FileExistsError):
        parcomp.open(path, "x")
    assert parcomp.info(path).members == 2


@pytest.mark.parametrize("flavour", ["b", "t"])
def test_pandas(path, flavour):
    import pandas

    frame = pandas.DataFrame({"n": range(20_000), "s": "word"})
    with parcomp.open(path, "w" + flavour, **FAST) as file:
        frame.to_csv(file, index=False)
    with parcomp.open(path, "r" + flavour) as file:
        assert pandas.read_csv(file).equals(frame)


def test_copyfileobj_and_objects_with_only_write_or_read():
    class Parts(list):
        write = list.append

    with parcomp.open(parts := Parts(), "w", **FAST) as file:
        shutil.copyfileobj(io.BytesIO(DATA), file)
    with parcomp.open(Pipe(b"".join(parts), 999)) as file:
        shutil.copyfileobj(file, output := io.BytesIO())
        assert not file.seekable()
        with pytest.raises(io.UnsupportedOperation):
            file.seek(0)
    assert output.getvalue() == DATA


def test_a_raw_file_that_takes_a_little_at_a_time():
    class Narrow(io.RawIOBase):
        taken = b""

        def write(self, data):
            self.taken += data[:100]
            return min(len(data), 100)

    with parcomp.open(narrow := Narrow(), "w", **FAST) as file:
        file.write(DATA[:9000])
    assert parcomp.decompress(narrow.taken) == DATA[:9000]


def test_it_closes_only_what_it_opened_and_refuses_use_afterwards():
    writer = parcomp.open(inner := io.BytesIO(), "w")
    writer.close()
    writer.close()
    inner.seek(0)
    with parcomp.open(inner) as reader:
        assert (reader.read(), reader.writable()) == (b"", False)
        with pytest.raises(io.UnsupportedOperation):
            reader.write(b"x")
    assert (writer.closed, reader.closed, inner.closed) == (True, True, False)
    for use in (lambda: writer.write(b"x"), writer.tell, reader.read, lambda: reader.seek(0)):
        with pytest.raises(ValueError, match="closed"):
            use()


def test_write_counts_bytes_and_keeps_no_reference(path):
    numbers, expected = numpy.zeros((100, 1000), "i4"), b""
    with parcomp.open(path, "w", workers=2, **FAST) as file:
        for value in range(3):
            numbers[:] = value
            assert file.write(numbers) == 400_000
            expected += numbers.tobytes()
        assert file.tell() == len(expected)
        with pytest.raises(TypeError, match="data"):
            file.write("text")
    assert parcomp.decompress(path.read_bytes()) == expected


def test_a_million_small_writes_give_the_same_archive_as_one():
    data = text(1_000_000)
    with parcomp.open(output := io.BytesIO(), "w", **FAST) as file:
        for at in range(len(data)):
            file.write(data[at : at + 1])
            if at % 99_999 == 0:
                file.flush()
    assert output.getvalue() == parcomp.compress(data, **FAST)


@pytest.mark.parametrize("mode", ["wb", "wt"])
@pytest.mark.parametrize("in_a_cycle", [False, True])
def test_a_forgotten_writer_is_finished_when_it_is_collected(path, mode, in_a_cycle):
    holder = [parcomp.open(path, mode, workers=2, **FAST)]
    holder[0].write(DATA if mode == "wb" else DATA.decode())
    holder[0].write(b"end" if mode == "wb" else "end")
    if in_a_cycle:
        holder.append(holder)
    del holder
    gc.collect()
    assert parcomp.decompress(path.read_bytes()) == DATA + b"end"


def test_after_a_failed_write_the_archive_does_not_look_complete():
    class FullOnce(io.BytesIO):
        failed = False

        def write(self, data):
            if self.tell() > 20_000 and not self.failed:
                self.failed = True
                raise OSError(errno.ENOSPC, "No space left on device")
            return super().write(data)

    with parcomp.open(output := FullOnce(), "w", workers=1, **FAST) as file:
        with pytest.raises(OSError, match="No space"):
            file.write(DATA)
        with pytest.raises(parcomp.ParcompError, match="earlier write failed"):
            file.write(b"more")
    with pytest.raises(parcomp.TruncatedError):
        parcomp.decompress(output.getvalue())


def test_append_refuses_what_could_not_be_read_back(path):
    for old, error in [
        (pack(DATA)[:-1], parcomp.TruncatedError),
        (b"not an archive at all", parcomp.CorruptError),
        (gzip.compress(b"x"), ValueError),
    ]:
        path.write_bytes(old)
        with pytest.raises(error):
            parcomp.open(path, "a")
        assert path.read_bytes() == old


@pytest.mark.parametrize("module", [bz2, gzip])
def test_it_reads_and_seeks_in_other_formats(path, module):
    data = DATA[:200_000]
    path.write_bytes(module.compress(data[:999]) + module.compress(data[999:]))
    with parcomp.open(path, workers=1) as file:
        assert file.seek(-10, io.SEEK_END) == len(data) - 10
        assert file.read() == data[-10:]
        assert (file.seek(5), file.read()) == (5, data[5:])
    path.write_bytes(path.read_bytes()[:-9])
    with parcomp.open(path, workers=1) as file:
        for _ in range(2):
            with pytest.raises(parcomp.TruncatedError):
                file.read()
    with pytest.raises(parcomp.ParcompError, match="max_length"):
        parcomp.decompress(module.compress(data), max_length=1000, workers=1)


@pytest.mark.parametrize("format", ["pcz", "gz"])
def test_a_block_size_beyond_the_limit_means_the_limit(path, format):
    with parcomp.open(path, "wb", level=1, format=format, block_size=1 << 60) as file:
        file.write(b"data")
    assert parcomp.decompress(path.read_bytes()) == b"data"


def test_the_wrong_direction_and_a_closed_file_fail_as_in_lzma(path):
    with parcomp.open(path, "wb", **FAST) as writer:
        assert (writer.readable(), writer.writable(), writer.seekable()) == (False, True, False)
        with pytest.raises(io.UnsupportedOperation):
            writer.peek()
    with parcomp.open(path) as reader:
        assert (reader.readable(), reader.writable(), reader.seekable()) == (True, False, True)
    for file in (reader, writer):
        for question in (file.readable, file.writable, file.seekable):
            with pytest.raises(ValueError, match="closed file"):
                question()
