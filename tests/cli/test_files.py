"""Which files the command makes, keeps, deletes and refuses."""

import bz2
import gzip
import os
import stat
import subprocess
import threading
from pathlib import Path

import pytest

from tests.cli.shell import COMMAND, TEXT, files, on_terminal, parcomp, patched, refused, write


@pytest.mark.parametrize("format", ["pcz", "bz2", "gz"])
def test_a_file_is_replaced_and_keeps_its_attributes(format):
    path = write("a")
    path.chmod(0o640)
    owner = (123, 456) if os.geteuid() == 0 else (path.stat().st_uid, path.stat().st_gid)
    os.chown(path, *owner)
    os.utime(path, ns=(10**18, 10**18 + 10**9))
    for args, name in ((["--format", format, "a"], f"a.{format}"), (["-d", f"a.{format}"], "a")):
        assert parcomp(*args).stderr == b""
        assert files() == [name]
        found = os.stat(name)
        assert (stat.S_IMODE(found.st_mode), found.st_mtime_ns) == (0o640, 10**18 + 10**9)
        assert (found.st_uid, found.st_gid) == owner
    assert path.read_bytes() == TEXT


def test_what_never_deletes():
    write("a")
    parcomp("-k", "a")
    assert parcomp("-c", "a").stdout == Path("a.pcz").read_bytes()
    parcomp("a", "-o", "b")
    assert parcomp("-td", "a.pcz").stdout == b""
    assert parcomp("-dc", "a.pcz", "b").stdout == 2 * TEXT
    assert parcomp("-d", "--range", "1K:10", "a.pcz").stdout == TEXT[1024:1034]
    parcomp("-d", "--range", "29000:", "a.pcz", "-o", "c")
    assert Path("c").read_bytes() == TEXT[29000:]
    assert files() == ["a", "a.pcz", "b", "c"]


def test_suffixes():
    inputs = ["a.bz2", "b.bz", "c.tbz2", "d.tbz", "e.tgz", "f.GZ", "g.pcz", "h", ".gz"]
    for name in inputs:
        write(name, gzip.compress(name.encode()))
    assert b"h: unknown suffix, so the output is h.out" in parcomp("-d", *inputs).stderr
    assert files() == [".gz.out", "a", "b", "c.tar", "d.tar", "e.tar", "f", "g", "h.out"]
    assert Path("c.tar").read_bytes() == b"c.tbz2"
    assert "already has the .pcz suffix" in refused("-f", write("x.pcz"))


def test_an_existing_output_stays_until_the_new_one_is_whole():
    write("a"), write("a.pcz", b"old")
    assert refused("a") == "parcomp: a.pcz: already exists (-f overwrites it)"
    assert "already exists" in refused("a", "-o", "a.pcz")
    assert "a.pcz: not a" in refused("-df", "a.pcz", status=2)
    parcomp("-f", "a")
    assert parcomp("-dc", "a.pcz").stdout == TEXT


def test_links_folders_and_special_files():
    write("a"), os.link("a", "hard"), os.symlink("a", "soft"), os.mkdir("folder"), os.mkfifo("fifo")
    assert "has 1 other link " in refused("hard")
    assert "is a symbolic link" in refused("soft")
    assert "is not a regular file" in refused("fifo")
    assert "Is a directory" in refused("-f", "folder")
    assert "missing: No such file" in refused("missing")
    threading.Thread(target=write, args=["fifo"], daemon=True).start()
    parcomp("-f", "soft", "hard", "fifo")
    assert files() == ["a", "fifo", "fifo.pcz", "folder", "hard.pcz", "soft.pcz"]
    assert parcomp("-dc", "fifo.pcz", "hard.pcz", "soft.pcz").stdout == 3 * TEXT


def test_a_link_at_the_derived_name_is_replaced_not_followed():
    write("a"), write("precious", b"keep"), os.symlink("precious", "a.pcz")
    parcomp("-f", "a")
    assert Path("precious").read_bytes() == b"keep"
    assert not Path("a.pcz").is_symlink()


def test_output_onto_the_input_is_refused():
    write("a"), os.symlink("a", "alias")
    assert "same file" in refused("-f", "a", "-o", "alias")
    with open("a", "ab") as same:
        assert "same file" in refused("-c", "a", stdout=same)
        assert "same file" in refused("-dcf", "a", stdout=same)


def test_a_fifo_as_output_is_written_to_and_left_as_it_is():
    os.mkfifo("fifo", 0o602)
    before = os.stat("fifo")
    reader = os.open("fifo", os.O_RDONLY | os.O_NONBLOCK)
    parcomp("--format", "gz", write("a"), "-o", "fifo")
    assert gzip.decompress(os.read(reader, len(TEXT))) == TEXT
    os.close(reader)
    assert (os.stat("fifo").st_ino, os.stat("fifo").st_mode) == (before.st_ino, before.st_mode)
    assert files() == ["a", "fifo"]


def test_appending():
    for flags, source, target in (("-c", write("a"), "b"), ("-dc", "b", "c")):
        for _ in range(2):
            with open(target, "ab") as file:
                parcomp(flags, source, stdout=file)
    assert Path("c").read_bytes() == 4 * TEXT


def test_odd_names():
    names = ["-d", "new\nline", os.fsdecode(b"\xff\xfe"), "n" * 251, " "]
    for name in names:
        write(name)
    assert len(parcomp("-v", "--", *names).stderr.splitlines()) == len(names)
    assert b"\xff\xfe.pcz" in parcomp("--list", "--", *files()).stdout
    parcomp("-d", "--", *files())
    assert {name: Path(name).read_bytes() for name in files()} == dict.fromkeys(names, TEXT)
    assert "too long" in refused(write("n" * 252))


def test_inputs_that_are_not_plain_files():
    script = '"$@" -c <(cat a) - < a | "$@" -d'
    assert subprocess.check_output(["bash", "-c", script, write("a"), *COMMAND]) == 2 * TEXT
    assert parcomp("-d", input=parcomp().stdout).stdout == b""
    if os.path.exists("/proc/version"):
        archive = parcomp("-c", "/proc/version").stdout
        assert parcomp("-d", input=archive).stdout == Path("/proc/version").read_bytes()


@pytest.mark.parametrize("format", ["pcz", "bz2", "gz"])
def test_input_that_arrives_a_byte_at_a_time(format):
    archive = parcomp("--format", format, input=TEXT[:99]).stdout
    drip = f"import os, time\nfor b in {archive}: os.write(1, bytes([b])); time.sleep(.002)"
    with subprocess.Popen([COMMAND[0], "-c", drip], stdout=subprocess.PIPE) as dripping:
        assert parcomp("-d", stdin=dripping.stdout).stdout == TEXT[:99]


def test_compressed_data_and_terminals():
    write("a", b"plain"), write("b", gzip.compress(b"plain"))
    assert b"terminal" in on_terminal("-c", "a", stream="stdout", status=1)[0].stderr
    assert b"terminal" in on_terminal("-d", stream="stdin", status=1)[0].stderr
    assert on_terminal("-dc", "b", stream="stdout")[1] == b"plain"


def test_several_files_go_on_after_a_failure_and_give_the_worst_code():
    write("a.gz", gzip.compress(TEXT)), write("b.bz2", bz2.compress(TEXT)[:-5])
    write("c.gz", gzip.compress(TEXT))
    assert len(parcomp("-d", "a.gz", "b.bz2", "missing", "c.gz", status=2).stderr.splitlines()) == 2
    assert files() == ["a", "b.bz2", "c"]


def test_many_small_files():
    contents = {f"f{number}": TEXT[number * 99 :] for number in range(60)}
    parcomp("-p2", *(write(name, data) for name, data in contents.items()))
    assert len(files()) == len(contents)
    parcomp("-dp2", *files())
    assert {name: Path(name).read_bytes() for name in files()} == contents


def test_two_inputs_with_one_output_lose_nothing():
    write("a.gz", gzip.compress(b"first")), write("a.bz2", bz2.compress(b"second"))
    assert b"already exists" in parcomp("-dp2", "a.gz", "a.bz2", status=1).stderr
    assert files() == ["a", "a.bz2"]
    assert Path("a").read_bytes() == b"first"


def test_force_copies_a_foreign_file_only_to_stdout():
    assert parcomp("-dcf", write("a")).stdout == TEXT
    for flags in ("-dc", "-df"):
        assert "not a .pcz, .bz2 or .gz" in refused(flags, "a", status=2)


def test_force_does_not_copy_what_is_left_of_an_archive():
    assert "damaged" in refused("-dcf", write("a", b"?" + parcomp(input=TEXT).stdout[1:]), status=2)
    for start in (b"", b"BZ"):
        assert "truncated" in refused("-dcf", write("a", start), status=2)


def test_closed_standard_files_do_not_become_ours():
    subprocess.run(["sh", "-c", '"$@" -v a <&- >&- 2>&-', write("a"), *COMMAND], check=True)
    assert parcomp("-dc", "a.pcz").stdout == TEXT
    assert "(stdout)" in refused("-dc", "a.pcz", command=["sh", "-c", '"$@" >&-', "sh", *COMMAND])


LOG_STEPS = """
from parcomp._engine import pipeline
def log(owner, name, show):
    real = getattr(owner, name)
    def logged(*args):
        print(show(*args) or "")
        return real(*args)
    setattr(owner, name, logged)
log(pipeline, "compress", lambda source, file, crew, options: options.verify and "verify")
log(os, "fsync", lambda fd: "sync-folder" if os.path.isdir(fd) else "sync-file")
log(os, "link", lambda old, new: new.endswith("a.pcz") and "rename")
log(os, "unlink", lambda name: name == "a" and "delete")
"""


@pytest.mark.parametrize(
    ("flags", "steps"),
    [
        ("-z", "verify sync-file rename sync-folder delete"),
        ("--no-verify", "sync-file rename sync-folder delete"),
        ("-k", "rename"),
        ("-k --verify", "verify rename"),
    ],
)
def test_the_steps_before_deleting(flags, steps):
    result = parcomp(*flags.split(), write("a"), command=patched(LOG_STEPS))
    assert result.stdout.decode().split() == steps.split()


@pytest.mark.parametrize(
    "change",
    ["open('a', 'ab').write(b'more')", "os.rename('a', 'a.1'), open('a', 'wb').write(b'more')"],
)
def test_a_source_that_changes_is_kept(change):
    setup = f"real = os.fsync; os.fsync = lambda fd: (real(fd), {change})"
    result = parcomp(write("a"), command=patched(setup), status=1)
    assert result.stderr == b"parcomp: a: changed while it was being read, so it is kept\n"
    assert Path("a").read_bytes().endswith(b"more")
