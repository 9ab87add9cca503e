import errno
import os
import stat
import threading

import pytest

import parcomp
from parcomp._io import output
from parcomp._io.output import Output
from tests.container.archives import pack

FAST = {"level": 1, "method": "zstd"}


def mode_of(path):
    return stat.S_IMODE(os.stat(path).st_mode)


def test_the_longest_name_appears_only_on_commit_and_is_private_until_then(tmp_path):
    path = tmp_path / ("n" * os.pathconf(tmp_path, "PC_NAME_MAX"))
    with Output(path) as out:
        out.file.write(b"new")
        (temporary,) = tmp_path.iterdir()
        assert (temporary != path, mode_of(temporary)) == (True, 0o600)
        out.commit()
    (tmp_path / "plain").touch()
    assert (path.read_bytes(), mode_of(path)) == (b"new", mode_of(tmp_path / "plain"))
    assert len(list(tmp_path.iterdir())) == 2


def test_the_old_file_stays_until_the_new_one_is_whole(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    path.chmod(0o640)
    with Output(path, overwrite=True) as out:
        out.file.write(b"abandoned")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"old", [path])
    with Output(path, overwrite=True) as out:
        out.file.write(b"new")
        out.commit()
    assert (path.read_bytes(), mode_of(path)) == (b"new", 0o640)


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path, monkeypatch, has_links):
    def no_link(*_):
        raise PermissionError

    if not has_links:
        monkeypatch.setattr(os, "link", no_link)
    with Output(tmp_path / "out") as out, Output(tmp_path / "out") as rival:
        rival.file.write(b"first")
        rival.commit()
        with pytest.raises(FileExistsError):
            out.commit()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"first"]


def test_mode_times_and_owner_carry_over(tmp_path):
    source = tmp_path / "in"
    source.write_bytes(b"data")
    if os.geteuid() == 0:
        os.chown(source, 1234, 4321)
    source.chmod(0o751)
    os.utime(source, ns=(10**18, 10**18 + 123))
    before, after = source.stat(), os.stat(parcomp.compress_file(source, **FAST))
    for field in ("st_mode", "st_mtime_ns", "st_uid", "st_gid"):
        assert getattr(after, field) == getattr(before, field)


def test_a_group_that_cannot_be_kept_gains_no_access(tmp_path, monkeypatch):
    def no_chown(*_):
        raise PermissionError

    monkeypatch.setattr(os, "fchown", no_chown)
    times = {"st_atime_ns": 0, "st_mtime_ns": 0}
    like = os.stat_result((stat.S_IFREG | 0o6774, 0, 0, 1, 54321, 54321, 0, 0, 0, 0), times)
    with Output(tmp_path / "out") as out:
        out.commit(like)
    assert mode_of(tmp_path / "out") == 0o744


def test_data_is_synced_before_the_rename_and_the_folder_after(tmp_path, monkeypatch):
    synced = []

    def note(fd, *_):
        synced.append((stat.S_ISDIR(os.fstat(fd).st_mode), (tmp_path / "out").exists()))

    monkeypatch.setattr(output, "_sync", note)
    with Output(tmp_path / "out") as out:
        out.commit(sync=True)
    assert synced == [(False, False), (True, True)]


def test_an_interrupted_copy_leaves_no_part_under_the_name(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Output, "_rename", lambda *_: False)
    monkeypatch.setattr(output.Sink, "write", interrupt)
    with pytest.raises(KeyboardInterrupt), Output(tmp_path / "out") as out:
        out.commit()
    assert list(tmp_path.iterdir()) == []


def test_output_onto_the_input_is_refused(tmp_path):
    source = tmp_path / "in"
    source.write_bytes(b"data")
    os.link(source, tmp_path / "hard")
    (tmp_path / "soft").symlink_to(source)
    with open(source, "ab") as appending:
        for target in (source, tmp_path / "hard", tmp_path / "soft", appending, f"file://{source}"):
            with pytest.raises(OSError, match="same file"):
                parcomp.compress_file(source, target, **FAST)
    assert source.read_bytes() == b"data"


def test_a_fifo_is_written_to_and_left_as_it_is(tmp_path):
    fifo, received = tmp_path / "fifo", []
    os.mkfifo(fifo, 0o622)
    before = fifo.stat().st_mode
    (tmp_path / "in").write_bytes(b"data")
    reader = threading.Thread(target=lambda: received.append(fifo.read_bytes()))
    reader.start()
    parcomp.compress_file(tmp_path / "in", fifo, **FAST)
    reader.join()
    assert (received, fifo.stat().st_mode) == ([pack(b"data")], before)


def test_a_name_for_a_descriptor_writes_to_that_descriptor(tmp_path):
    (tmp_path / "log").write_bytes(b"old ")
    with open(tmp_path / "log", "ab") as log, Output(f"/dev/fd/{log.fileno()}") as out:
        out.file.write(b"new")
        out.commit()
    assert (out.special, (tmp_path / "log").read_bytes()) == (True, b"old new")


@pytest.mark.parametrize(("follow", "behind"), [(True, b"new"), (False, b"old")])
def test_links_are_followed_only_when_asked(tmp_path, follow, behind):
    (tmp_path / "real").write_bytes(b"old")
    (tmp_path / "link").symlink_to("real")
    with Output(tmp_path / "link", overwrite=True, follow=follow) as out:
        out.file.write(b"new")
        out.commit()
    assert (tmp_path / "real").read_bytes() == behind
    assert (tmp_path / "link").is_symlink() == follow


def test_errors_name_the_target_and_not_the_temporary_file(tmp_path):
    for path, number in [(tmp_path, errno.EISDIR), (tmp_path / "no" / "out", errno.ENOENT)]:
        with pytest.raises(OSError) as caught:
            Output(path, overwrite=True)
        assert (caught.value.errno, caught.value.filename) == (number, str(path))


def test_after_discard_all_other_threads_can_neither_commit_nor_begin(tmp_path, monkeypatch):
    monkeypatch.setattr(output, "_stopped", set())
    begun, discarded, errors = threading.Event(), threading.Event(), []

    def write():
        with Output(tmp_path / "a") as out:
            begun.set()
            discarded.wait()
            for step in (out.commit, lambda: Output(tmp_path / "b")):
                try:
                    step()
                except OSError as error:
                    errors.append(error)

    thread = threading.Thread(target=write)
    thread.start()
    begun.wait()
    output.discard_all()
    discarded.set()
    thread.join()
    assert (len(errors), list(tmp_path.iterdir())) == (2, [])
