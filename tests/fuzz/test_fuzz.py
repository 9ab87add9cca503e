"""A quick seeded run of scripts/fuzz.py, and proof that it notices what it looks for."""

import collections
import importlib
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import parcomp
from parcomp._methods import recipes
from parcomp._methods.codecs import stored
from parcomp._methods.registry import METHODS

SCRIPTS = Path(__file__).parents[2] / "scripts"
sys.path.append(str(SCRIPTS))
fuzz, cases, mutate = map(importlib.import_module, ["fuzz", "fuzz_cases", "fuzz_mutations"])


@pytest.mark.parametrize("target", cases.TARGETS)
def test_finds_nothing(target):
    for case in range(40):
        print(f"python scripts/fuzz.py --method {target} --seed 0 --case {case}")
        cases.run(target, 0, case)


def test_every_method_is_a_target():
    assert {method.name for method in METHODS} < set(cases.TARGETS)


def test_a_forged_archive_has_right_checksums():
    payload = b"".join(recipes.pack(mutate.stored(b"abc")))
    assert parcomp.decompress(mutate.archive([(payload, b"abc")] * 2)) == b"abcabc"


def test_any_field_of_a_record_can_be_forged():
    blocks = [(b"".join(recipes.pack(mutate.stored(b"abc"))), b"abc")] * 2
    assert len({mutate.archive(blocks, random.Random(seed)) for seed in range(2000)}) > 500


def outcomes(count):
    found = collections.Counter()
    for case in range(count):
        try:
            cases.run("stored", 0, case)
        except Exception as error:
            found[type(error)] += 1
    return found


def test_notices_a_decoder_that_trusts_its_recipe(monkeypatch):
    def trusting(params, coded, size):
        return bytes(coded[at] for at in range(size))

    monkeypatch.setattr(stored, "decode", trusting)
    assert outcomes(60)[IndexError]


def test_notices_an_encoder_that_loses_a_bit(monkeypatch):
    encode = stored.encode

    def lossy(stream, effort):
        return encode(stream._replace(data=bytes(b & 0x7F for b in stream.data)), effort)

    monkeypatch.setattr(stored, "encode", lossy)
    monkeypatch.setattr(cases, "_sound_blocks", cases._encode)
    assert outcomes(20)[cases.WrongOutput]


def test_damage_follows_from_the_seed():
    data = bytes(range(200))
    first, again = ([mutate.damage(data, random.Random(n)) for n in range(200)] for _ in range(2))
    assert first == again and len(set(first)) > 190


def faulty(target, seed, case):
    if case == 1:
        os.kill(os.getpid(), signal.SIGKILL)
    if case == 2:
        raise KeyError("foreign")
    while case == 3:
        pass


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_goes_on_after_a_crash_an_exception_and_a_hang(capfd):
    count, findings = fuzz.Campaign(faulty, "toy", 7, seconds=0.5, hang_seconds=0.2).fuzz()
    assert count > 4 and findings == 3
    lines = capfd.readouterr().out.splitlines()
    for case, cause in enumerate(["a crash (SIGKILL)", "KeyError", "a hang"], 1):
        assert cause in lines[2 * case - 2]
        assert lines[2 * case - 1].endswith(f"--method toy --seed 7 --case {case}")


def test_the_command_runs():
    command = [sys.executable, SCRIPTS / "fuzz.py", "--minutes=0.005", "--seed=1", "--method=rle"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert output.startswith("rle: ") and output.endswith("seed 1: 0 findings\n")
