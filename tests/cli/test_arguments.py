import re
from pathlib import Path

import pytest

from parcomp._cli import batch
from parcomp._cli.arguments import BZIP2_FLAGS, FLAGS, UsageError, parse
from parcomp._cli.units import parse_range, parse_size
from parcomp._cli.usage import HELP

# Scripts depend on these for ever. Add to the lists; never take from them.
PUBLIC = """
    -1 -2 -3 -4 -5 -6 -7 -8 -9 -S -V -b -c -d -f -h -k -l -m -o -p -q -r -t -v -z
    --best --block-size --cluster --compare --compress --decompress --exhaustive --fast --force
    --format --help --ignore-trailing-garbage --json --keep --list --loadavg --max --memory --method
    --methods --no-verify --quiet --range --read --recover --report --stdout --test --verbose
    --verify --version --warm-up --workers --reach --sparse --no-sparse --adapt
"""
PUBLIC_AS_BZIP2 = """
    -L -n -s -u --exponential --license --repetitive-best --repetitive-fast --sequential --small
"""


def read(line, program="parcomp", **environment):
    return parse(program, line.split(), environment)


def test_the_flags_are_pinned():
    assert set(FLAGS) == set(PUBLIC.split())
    assert set(BZIP2_FLAGS) == set(PUBLIC_AS_BZIP2.split())


def test_help_and_manual_name_every_flag():
    manual = (Path(__file__).parents[2] / "docs/command-line.md").read_text()
    inner_levels = {f"-{level}" for level in range(2, 9)}
    for text, flags in ((HELP, FLAGS), (manual, FLAGS | BZIP2_FLAGS)):
        assert set(flags) - inner_levels <= set(re.findall(r"(?<![\w-])--?\w[\w-]*", text))
    assert len(HELP.splitlines()) <= 60
    assert max(map(len, HELP.splitlines())) <= 80


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("", {"action": "compress", "level": 6, "files": ["-"], "format": "pcz"}),
        ("-b15vk a", {"window": 1_500_000, "verbose": True, "keep": True, "files": ["a"]}),
        ("-p4 -r -5 a b", {"workers": 4, "level": 5, "files": ["a", "b"]}),
        ("a -p 4", {"workers": 4, "files": ["a"]}),
        ("-kp 3 -S64 -m500f", {"workers": 3, "memory": 500_000_000, "force": True}),
        ("-9cp2l", {"level": 9, "to_stdout": True, "workers": 2, "heed_load": True}),
        ("--workers=3 --memory 2G --block-size 4M", {"memory": 2 << 30, "window": 4 << 20}),
        ("-k -- -d --", {"action": "compress", "files": ["-d", "--"]}),
        ("-ko9out -", {"output": "9out", "files": ["-"]}),
        ("-o - a", {"output": None, "to_stdout": True}),
        ("--best --fast", {"level": 1}),
        ("--max", {"level": "max"}),
        ("--adapt min=2", {"adapt": range(1, 10), "level": 1, "files": ["min=2"]}),
        ("--adapt=min=3", {"adapt": range(3, 10), "level": 3}),
        ("-5 --adapt=max=7,min=2", {"adapt": range(2, 8), "level": 5}),
        ("--max --adapt=max=7", {"adapt": range(1, 8), "level": 7}),
        ("--adapt --format bz2 -d", {"action": "decompress"}),
        ("--format bz2", {"level": 9}),
        ("--format=gz", {"level": 6}),
        ("-d -z", {"action": "compress"}),
        ("-9 --format bz2 --method zstd -d", {"action": "decompress"}),
        ("-td", {"action": "test"}),
        ("-tc", {"action": "test"}),
        ("-d --recover a", {"action": "recover"}),
        ("--range 1K: a", {"action": "decompress", "range": (1024, None)}),
        ("--verify --no-verify", {"verify": False}),
        ("--ignore-trailing-garbage 0", {"ignore_trailing_garbage": True, "files": ["0"]}),
        ("--ignore-trailing-garbage=0", {"ignore_trailing_garbage": False}),
        ("--list --json -h", {"action": "help"}),
    ],
)
def test_what_a_line_means(line, expected):
    command = read(line)
    assert {field: getattr(command, field) for field in expected} == expected


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-kx", "unknown option -x"),
        ("-0", "unknown option -0"),
        ("-s", "unknown option -s"),
        ("--kee", "unknown option --kee"),
        ("--keep=1", "takes no value"),
        ("-p", "-p needs a value"),
        ("-p0", "from 1 to 4096"),
        ("-pk", "not 'k'"),
        ("-b -1", "-b needs"),
        ("--memory 2X", "a size"),
        ("--format xz", "pcz, bz2 or gz"),
        ("--ignore-trailing-garbage=2", "0 or 1"),
        ("--method nothing", "unknown method"),
        ("--method zstd:level=99", "level must be"),
        ("--method zstd --format gz", "only with the pcz format"),
        ("--adapt=", "such as min=2,max=7"),
        ("--adapt=5", "such as min=2,max=7"),
        ("--adapt=max=19", "from 1 to 9"),
        ("--adapt=min=5,max=4", "at most its max"),
        ("--adapt --method zstd", "cannot be used with"),
        ("--adapt --exhaustive", "cannot be used with"),
        ("--adapt --format bz2", "only with the pcz and gz formats"),
        ("-tz", "cannot be used together"),
        ("--list --recover", "cannot be used together"),
        ("-c -o a", "cannot be used together"),
        ("-o a b c", "one input"),
        ("-t -o a", "-o goes only with"),
        ("-z --range 1:2", "--range goes only with"),
        ("--range 12", "START:LENGTH"),
        ("--json a", "--json goes only with"),
        ("--methods a", "takes no file"),
    ],
)
def test_usage_errors(line, message):
    with pytest.raises(UsageError, match=message):
        read(line)


def test_the_environment_sets_defaults():
    environment = {"PARCOMP_LEVEL": "max", "PARCOMP_WORKERS": "3"}
    for line, expected in (("", ("max", 3)), ("-2p5", (2, 5))):
        command = read(line, **environment)
        assert (command.level, command.workers) == expected
    assert read("", PARCOMP_LEVEL="").level == 6
    with pytest.raises(UsageError, match="PARCOMP_LEVEL"):
        read("", PARCOMP_LEVEL="10")


@pytest.mark.parametrize(
    ("program", "action", "to_stdout", "format"),
    [
        ("/bin/pbzip2", "compress", False, "bz2"),
        ("lbunzip2", "decompress", False, "bz2"),
        ("pbzcat", "decompress", True, "bz2"),
        ("/opt/bzip2/parcomp", "compress", False, "pcz"),
    ],
)
def test_the_program_name_sets_defaults(program, action, to_stdout, format):
    command = read("", program)
    assert (command.action, command.to_stdout, command.format) == (action, to_stdout, format)


def test_bzip2s_own_flags_and_variables():
    command = read("-n3 a", "bzip2", BZIP2="-k -v", BZIP="-s")
    assert (command.keep, command.level, command.workers) == (True, 2, 3)
    assert not read("a", BZIP2="-k").keep


def test_sizes_and_ranges():
    sizes = {"7": 7, "7b": 7, "2k": 2048, "2KiB": 2048, "2kB": 2000, "1.5M": 3 << 19, "1T": 1 << 40}
    assert {text: parse_size(text) for text in sizes} == sizes
    assert [parse_range(text) for text in (":", ":0", "1G:4K")] == [
        (0, None),
        (0, 0),
        (1 << 30, 4096),
    ]
    for text in ("", "0", "K", "-1", "1.5", "1e3", "1_0", "1KK", "1.2.3M", "\u0663", "9" * 5000):
        with pytest.raises(ValueError, match="a size"):
            parse_size(text)


@pytest.mark.parametrize(
    ("line", "load", "workers"), [("-l", 5.2, 3), ("-l", 99, 1), ("-lp2", 0, 2)]
)
def test_the_load_average_limits_the_workers(line, load, workers, monkeypatch):
    monkeypatch.setattr("os.getloadavg", lambda: (load, 0, 0))
    monkeypatch.setattr("os.cpu_count", lambda: 8)
    monkeypatch.setattr(batch, "cpu_count", lambda: 8)
    assert batch._worker_count(read(line)) == workers
