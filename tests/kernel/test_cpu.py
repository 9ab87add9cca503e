"""Which levels a CPU reaches."""

import llvmlite.binding as llvm
import pytest

from parcomp._kernel import cpu

pytestmark = pytest.mark.skipif(len(cpu.LEVELS) == 1, reason="only x86-64 has levels")


def test_each_bit_says_what_llvm_says():
    registers, known = cpu._read_registers(), llvm.get_host_cpu_features()
    ours = {
        feature: bool(registers[register] >> bit & 1)
        for added in cpu._ADDED.values()
        for register in added.keys() - {"xcr0"}
        for feature, bit in added[register].items()
    }
    assert ours == {feature: known[feature] for feature in ours}


@pytest.mark.parametrize(
    ("register", "missing", "best"),
    [
        ("features", 0, "x86-64-v4"),
        ("more", 1 << 16, "x86-64-v3"),
        ("more", 1 << 5, "x86-64-v2"),
        ("xcr0", 1 << 2, "x86-64-v2"),  # The CPU has AVX, but the system does not save it.
        ("features", 1 << 23, "x86-64"),
    ],
)
def test_one_missing_feature_ends_the_levels(monkeypatch, register, missing, best):
    registers = dict.fromkeys(cpu._read_registers(), -1) | {register: ~missing}
    monkeypatch.setattr(cpu, "_read_registers", lambda: registers)
    assert cpu.reached.__wrapped__()[-1] == best
