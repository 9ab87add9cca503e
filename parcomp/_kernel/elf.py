"""The parts of a 64-bit little-endian ELF object that the linker needs, by the standard's names."""

import struct
from typing import NamedTuple

MAGIC = b"\x7fELF\x02\x01"  # With ELFCLASS64 and ELFDATA2LSB.
EM_X86_64 = 62

SHT_SYMTAB = 2
SHT_RELA = 4
SHT_NOBITS = 8
SHF_ALLOC = 2  # The section is in memory when the code runs.
SHN_UNDEF = 0

R_X86_64_64 = 1
R_X86_64_PC32 = 2
R_X86_64_PLT32 = 4
R_X86_64_GOTPCREL = 9
R_X86_64_GOTPCRELX = 41
R_X86_64_REX_GOTPCRELX = 42

_HEADER = struct.Struct("<18xH20xQ10xHH")  # e_machine, e_shoff, e_shentsize, e_shnum
_SECTION = struct.Struct("<4xIQ8xQQIIQ8x")
_SYMBOL = struct.Struct("<I2xHQ8x")
_RELOCATION = struct.Struct("<QIIq")


class Section(NamedTuple):
    kind: int
    flags: int
    offset: int
    size: int
    link: int  # For a table of symbols, the section that has their names.
    info: int  # For relocations, the section that they apply to.
    alignment: int


class Symbol(NamedTuple):
    name: str
    section: int
    offset: int

    @property
    def external(self) -> bool:
        return bool(self.name) and self.section == SHN_UNDEF


class Relocation(NamedTuple):
    offset: int
    kind: int
    symbol: int
    addend: int


class ObjectFile:
    def __init__(self, code: bytes) -> None:
        self._code = code
        self.machine, table, row, count = _HEADER.unpack_from(code)
        self.sections = [
            Section(*_SECTION.unpack_from(code, table + number * row)) for number in range(count)
        ]
        symbols = next(section for section in self.sections if section.kind == SHT_SYMTAB)
        names = self.content(self.sections[symbols.link])
        self.symbols = [
            Symbol(names[name_at : names.index(0, name_at)].decode(), section, offset)
            for name_at, section, offset in _SYMBOL.iter_unpack(self.content(symbols))
        ]

    def content(self, section: Section) -> bytes:
        return self._code[section.offset : section.offset + section.size]

    def relocations(self, section: Section) -> list[Relocation]:
        return [Relocation(*row) for row in _RELOCATION.iter_unpack(self.content(section))]
