"""Making a kernel runnable, also where memory may not be made executable."""

import ctypes
import os
import subprocess
import sys
from pathlib import Path

import llvmlite.binding as llvm
import pytest

import parcomp
from parcomp._kernel import linker, loader
from parcomp._kernel.compiled import SYMBOL
from tests.kernel import hardening

ROOT = Path(__file__).parents[2]
TOY = ("tests.kernel.toys", "sum_of_squares")
CALL_TOY = f"""
import sys, parcomp
from parcomp._kernel import linker, loader
{{}}
try:
    print(loader.load(*{TOY})(b"\\3\\4", 2), "numba" in sys.modules)
except parcomp.ParcompError as error:
    print(error)
"""
TEXT = b"".join(b"%d squared is %d\n" % (number, number**2) for number in range(20_000))


@pytest.mark.parametrize("route", ["link_with_llvm", "link"])
def test_both_linkers(route, monkeypatch):
    monkeypatch.setattr(linker, "link", getattr(linker, route))
    assert loader.load(*TOY)(b"\3\4" * 300, 600) == 7500


def object_that_calls(function):
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    text = f"""
        declare i32 @{function}()
        define i32 @{SYMBOL}() {{
            %result = call i32 @{function}()
            ret i32 %result
        }}
    """
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(reloc="pic")
    return machine.emit_object(llvm.parse_assembly(text))


def test_a_symbol_that_only_llvm_knows():
    llvm.add_symbol("known_to_llvm", ctypes.cast(ctypes.CDLL(None).getpid, ctypes.c_void_p).value)
    address = linker.link(object_that_calls("known_to_llvm"))
    assert ctypes.CFUNCTYPE(ctypes.c_int)(address)() == os.getpid()


@pytest.mark.skipif(sys.platform != "linux", reason="needs ELF")
def test_a_symbol_that_nobody_knows():
    with pytest.raises(parcomp.ParcompError, match="known_to_nobody"):
        linker.link(object_that_calls("known_to_nobody"))


def hardened(bans, *arguments, data=b"", **settings):
    command = [sys.executable, hardening.__file__, bans, *arguments]
    done = subprocess.run(
        command, input=data, capture_output=True, cwd=ROOT, env=os.environ | settings, timeout=300
    )
    if done.returncode == hardening.UNAVAILABLE:
        pytest.skip(f"this system has no {bans}")
    return done


@pytest.mark.parametrize(
    ("bans", "frozen"),
    [("prctl,folders", False), ("seccomp,memfd-kills", False), ("prctl,memfd-kills", True)],
)
def test_a_hardened_process_with_a_cold_cache(tmp_path, bans, frozen):
    program = CALL_TOY.format(f"sys.frozen = {frozen}")
    done = hardened(bans, "-c", program, PARCOMP_CACHE_DIR=str(tmp_path))
    assert (done.stdout.decode(), done.stderr, done.returncode) == (f"25 {frozen}\n", b"", 0)


@pytest.mark.parametrize(
    ("bans", "setup"),
    [
        ("seccomp,folders,memfd", ""),
        ("prctl", "linker.link = linker.link_with_llvm"),
        ("prctl", "loader.options.IN_PROCESS = True"),
    ],
)
def test_with_no_route_the_caller_gets_an_error(tmp_path, bans, setup):
    done = hardened(bans, "-c", CALL_TOY.format(setup), PARCOMP_CACHE_DIR=str(tmp_path))
    assert (done.stderr, done.returncode) == (b"", 0)
    assert b"may not make memory executable" in done.stdout


@pytest.mark.parametrize("bans", ["prctl", "seccomp"])
def test_a_hardened_command_and_its_workers(bans):
    command = ["-m", "parcomp", "-p2"]
    packed = hardened(bans, *command, "--method=bwt", "--block-size=131072", data=TEXT).stdout
    assert packed == parcomp.compress(TEXT, method="bwt", block_size=131072, workers=1)
    assert hardened(bans, *command, "-d", data=packed).stdout == TEXT


def test_with_no_route_a_sound_archive_is_not_called_damaged():
    packed = parcomp.compress(TEXT, method="bwt", block_size=131072, workers=1)
    done = hardened("seccomp,folders,memfd", "-m", "parcomp", "-dp2", data=packed)
    (line,) = done.stderr.decode().splitlines()
    assert "may not make memory executable" in line
    assert done.returncode == 1
