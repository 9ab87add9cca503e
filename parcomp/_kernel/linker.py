"""Load a kernel's object file into this process.

llvmlite can do it anywhere, but importing it costs every worker 60 ms and 50 MB. A kernel is
read-only code that calls at most a few C library functions, so on x86-64 ELF we place and relocate
it ourselves, and leave anything unexpected to llvmlite.
"""

import ctypes
import mmap
import struct

from parcomp._errors import ParcompError
from parcomp._kernel import elf, executable
from parcomp._kernel.compiled import SYMBOL

_LIBC = ctypes.CDLL(None)
_RELATIVE = (elf.R_X86_64_PC32, elf.R_X86_64_PLT32)
_THROUGH_SLOT = (elf.R_X86_64_GOTPCREL, elf.R_X86_64_GOTPCRELX, elf.R_X86_64_REX_GOTPCRELX)
_ADDRESS = struct.Struct("<Q")
_DISTANCE = struct.Struct("<i")
# Each symbol has a slot: its address, then an instruction that jumps to that address.
_SLOT = struct.Struct("<Q8s")
_JMP_INDIRECT = b"\xff\x25"  # Its operand counts from the end of the instruction.
_JUMP = _JMP_INDIRECT + _DISTANCE.pack(-(_ADDRESS.size + len(_JMP_INDIRECT) + _DISTANCE.size))
# An object may use this symbol, which a linker defines by itself.
_LINKERS_OWN = "_GLOBAL_OFFSET_TABLE_"

_loaded: list[object] = []  # Code stays for the life of the process.


class _UnusualObjectError(Exception):
    """The object needs more than this linker does."""


def _library_function(name: str) -> int:
    try:
        return ctypes.cast(_LIBC[name], ctypes.c_void_p).value or 0
    except AttributeError:
        raise _UnusualObjectError from None


def _lay_out(file: elf.ObjectFile) -> tuple[dict[int, int], int]:
    """The place of each section that is loaded, after the slots, and the size of it all."""
    places, end = {}, len(file.symbols) * _SLOT.size
    for number, section in enumerate(file.sections):
        if section.flags & elf.SHF_ALLOC:
            if section.kind == elf.SHT_NOBITS:
                raise _UnusualObjectError
            places[number] = end + -end % max(section.alignment, 1)
            end = places[number] + section.size
    return places, end


def _relocate(image: mmap.mmap, base: int, place: int, relocation: elf.Relocation) -> None:
    at, slot = place + relocation.offset, relocation.symbol * _SLOT.size
    (target,) = _ADDRESS.unpack_from(image, slot)
    if relocation.kind == elf.R_X86_64_64:
        _ADDRESS.pack_into(image, at, target + relocation.addend)
    elif relocation.kind in _THROUGH_SLOT:
        _DISTANCE.pack_into(image, at, slot + relocation.addend - at)
    elif relocation.kind in _RELATIVE:
        near = target - base if base <= target < base + len(image) else slot + _ADDRESS.size
        _DISTANCE.pack_into(image, at, near + relocation.addend - at)
    else:
        raise _UnusualObjectError


def link_directly(code: bytes) -> int:
    if not code.startswith(elf.MAGIC) or (file := elf.ObjectFile(code)).machine != elf.EM_X86_64:
        raise _UnusualObjectError
    places, size = _lay_out(file)
    image = mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE)
    base = executable.address_of(image)
    for number, place in places.items():
        image[place : place + file.sections[number].size] = file.content(file.sections[number])

    addresses = {}
    for number, symbol in enumerate(file.symbols):
        if symbol.external:
            addresses[symbol.name] = _library_function(symbol.name)
        else:
            addresses[symbol.name] = base + places.get(symbol.section, 0) + symbol.offset
        _SLOT.pack_into(image, number * _SLOT.size, addresses[symbol.name], _JUMP)
    for section in file.sections:
        if section.kind == elf.SHT_RELA and section.info in places:
            for relocation in file.relocations(section):
                _relocate(image, base, places[section.info], relocation)

    executable.seal(image)
    _loaded.append(image)
    return addresses[SYMBOL]


def link_with_llvm(code: bytes) -> int:
    executable.require_for_llvm()
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    # LLVM would end the process over a symbol that it cannot find.
    for symbol in elf.ObjectFile(code).symbols if code.startswith(elf.MAGIC) else ():
        needed = symbol.external and symbol.name != _LINKERS_OWN
        if needed and not llvm.address_of_symbol(symbol.name):
            raise ParcompError(f"a kernel needs the function {symbol.name}, which no library has")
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
