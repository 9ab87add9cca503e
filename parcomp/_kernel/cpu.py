"""The portable levels of CPU that kernels are shipped for, and which of them this one reaches.

The CPU itself is asked. /proc/cpuinfo may be hidden, and under an emulator it describes the host.
"""

import ctypes
import functools
import mmap
import os
import struct

from parcomp._kernel import executable

# The levels of the x86-64 psABI, by LLVM's names. Other machines have their baseline alone.
_X86_64 = ("x86-64", "x86-64-v2", "x86-64-v3", "x86-64-v4")
LEVELS = _X86_64 if os.uname().machine in ("x86_64", "amd64") else ("generic",)

_FEATURES, _MORE_FEATURES, _EXTENDED_FEATURES = 1, 7, 0x8000_0001  # Leaves of CPUID.
# What each level adds to the one before, as bit numbers. XCR0 has the registers that the operating
# system saves: without its support, a CPU's AVX cannot be used.
_ADDED = {
    "x86-64-v2": {
        "features": {"sse3": 0, "ssse3": 9, "cx16": 13, "sse4.1": 19, "sse4.2": 20, "popcnt": 23},
        "extended": {"sahf": 0},
    },
    "x86-64-v3": {
        "features": {"fma": 12, "movbe": 22, "xsave": 26, "avx": 28, "f16c": 29},
        "more": {"bmi": 3, "avx2": 5, "bmi2": 8},
        "extended": {"lzcnt": 5},
        "xcr0": {"xmm": 1, "ymm": 2},
    },
    "x86-64-v4": {
        "more": {"avx512f": 16, "avx512dq": 17, "avx512cd": 28, "avx512bw": 30, "avx512vl": 31},
        "xcr0": {"opmask": 5, "zmm0-15": 6, "zmm16-31": 7},
    },
}
_HAS_XCR0 = 1 << 27  # OSXSAVE, among the features.

_CPUID = bytes.fromhex(
    "53"  # push rbx
    "89f8"  # mov eax, edi
    "31c9"  # xor ecx, ecx
    "0fa2"  # cpuid
    "8906"  # mov [rsi], eax
    "895e04"  # mov [rsi + 4], ebx
    "894e08"  # mov [rsi + 8], ecx
    "5b"  # pop rbx
    "c3"  # ret
)
_XGETBV = bytes.fromhex(
    "31c9"  # xor ecx, ecx
    "0f01d0"  # xgetbv
    "c3"  # ret
)
_EAX_EBX_ECX = struct.Struct("<3I")


def _read_registers() -> dict[str, int]:
    with mmap.mmap(-1, mmap.PAGESIZE, flags=mmap.MAP_PRIVATE) as page:
        page.write(_CPUID + _XGETBV)
        executable.seal(page)
        address = executable.address_of(page)

        def cpuid(leaf: int) -> tuple[int, ...]:
            answer = ctypes.create_string_buffer(_EAX_EBX_ECX.size)
            ctypes.CFUNCTYPE(None, ctypes.c_uint32, ctypes.c_void_p)(address)(leaf, answer)
            return _EAX_EBX_ECX.unpack(answer.raw)

        xgetbv = ctypes.CFUNCTYPE(ctypes.c_uint32)(address + len(_CPUID))
        last_leaf, features = cpuid(0)[0], cpuid(_FEATURES)[2]
        return {
            "features": features,
            "more": cpuid(_MORE_FEATURES)[1] if last_leaf >= _MORE_FEATURES else 0,
            "extended": cpuid(_EXTENDED_FEATURES)[2],
            "xcr0": xgetbv() if features & _HAS_XCR0 else 0,
        }


@functools.cache
def reached() -> tuple[str, ...]:
    """The levels whose code runs here, lowest first."""
    if LEVELS != _X86_64:
        return LEVELS
    registers = _read_registers()
    for count, added in enumerate(_ADDED.values(), 1):
        if not all(registers[name] >> bit & 1 for name in added for bit in added[name].values()):
            return LEVELS[:count]
    return LEVELS
