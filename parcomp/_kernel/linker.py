"""Load a kernel's object file into this process.

llvmlite can do it anywhere, but importing it costs every worker 60 ms and 50 MB. A kernel is
read-only code that calls at most a few C library functions, so on x86-64 ELF we place and relocate
it ourselves, and leave anything unexpected to llvmlite.
"""

import ctypes
import mmap
import struct
from typing import NamedTuple

from parcomp._kernel.cache import SYMBOL

_LIBC = ctypes.CDLL(None, use_errno=True)
_ELF_64_LITTLE = b"\x7fELF\x02\x01"
_MACHINE_X86_64 = 62
_SYMBOL_TABLE, _RELOCATIONS, _ZEROS = 2, 4, 8
_LOADED = 2
_ABSOLUTE = 1
_RELATIVE = (2, 4)
_THROUGH_TABLE = (9, 41, 42)
# Each symbol has a slot: its address, then an instruction that jumps to that address.
_SLOT = struct.Struct("<Q8s")
_JUMP = b"\xff\x25" + struct.pack("<i", -14)

_loaded: list[object] = []  # Code stays for the life of the process.


class _Section(NamedTuple):
    name: int
    kind: int
    flags: int
    address: int
    offset: int
    size: int
    link: int
    info: int
    alignment: int
    entry_size: int

    def of(self, code: bytes) -> bytes:
        return code[self.offset : self.offset + self.size]


class _UnusualObjectError(Exception):
    """The object needs more than this linker does."""


def _library_function(name: str) -> int:
    return ctypes.cast(getattr(_LIBC, name), ctypes.c_void_p).value or 0


def _read_sections(code: bytes) -> list[_Section]:
    if not code.startswith(_ELF_64_LITTLE) or code[18] != _MACHINE_X86_64:
        raise _UnusualObjectError
    table, size, count = struct.unpack_from("<Q10xHH", code, 40)
    rows = (struct.unpack_from("<IIQQQQIIQQ", code, table + i * size) for i in range(count))
    return [_Section(*row) for row in rows]


def _relocate(image: mmap.mmap, base: int, at: int, kind: int, symbol: int, addend: int) -> None:
    slot = symbol * _SLOT.size
    target = _SLOT.unpack_from(image, slot)[0]
    if kind == _ABSOLUTE:
        struct.pack_into("<Q", image, at, target + addend)
    elif kind in _THROUGH_TABLE:
        struct.pack_into("<i", image, at, slot + addend - at)
    elif kind in _RELATIVE:
        inside = base <= target < base + len(image)
        struct.pack_into("<i", image, at, (target - base if inside else slot + 8) + addend - at)
    else:
        raise _UnusualObjectError


def link_directly(code: bytes) -> int:
    sections = _read_sections(code)
    table = next(section for section in sections if section.kind == _SYMBOL_TABLE)
    symbols = list(struct.iter_unpack("<I2xHQ8x", table.of(code)))
    names = sections[table.link].of(code)

    end = len(symbols) * _SLOT.size
    places = {}
    for number, section in enumerate(sections):
        if section.flags & _LOADED:
            if section.kind == _ZEROS:
                raise _UnusualObjectError
            places[number] = end + -end % max(section.alignment, 1)
            end = places[number] + section.size
    image = mmap.mmap(-1, end, flags=mmap.MAP_PRIVATE)
    base = ctypes.addressof(ctypes.c_char.from_buffer(image))
    for number, place in places.items():
        image[place : place + sections[number].size] = sections[number].of(code)

    addresses = {}
    for number, (name_at, home, value) in enumerate(symbols):
        name = names[name_at : names.index(0, name_at)].decode()
        external = name and not home
        addresses[name] = (
            _library_function(name) if external else base + places.get(home, 0) + value
        )
        _SLOT.pack_into(image, number * _SLOT.size, addresses[name], _JUMP)
    for section in sections:
        if section.kind == _RELOCATIONS and section.info in places:
            for offset, kind, symbol, addend in struct.iter_unpack("<QIIq", section.of(code)):
                _relocate(image, base, places[section.info] + offset, kind, symbol, addend)

    executable = mmap.PROT_READ | mmap.PROT_EXEC
    if _LIBC.mprotect(ctypes.c_void_p(base), ctypes.c_size_t(end), executable):
        raise _UnusualObjectError
    _loaded.append(image)
    return addresses[SYMBOL]


def link_with_llvm(code: bytes) -> int:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _loaded.append(engine)
    return int(engine.get_function_address(SYMBOL))


def link(code: bytes) -> int:
    """Return the address of the kernel in an object file."""
    try:
        return link_directly(code)
    except _UnusualObjectError:
        return link_with_llvm(code)
