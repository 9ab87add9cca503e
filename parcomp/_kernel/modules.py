"""Read modules without importing them: from a folder or a zip, as source or as bytecode alone."""

import functools
import marshal
import sys
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, PathFinder
from types import CodeType
from typing import Any, NamedTuple


class _Import(NamedTuple):
    module: str  # With its leading dots, if it is relative.
    names: list[str]  # Empty for a plain `import module`.


class Module:
    """A module that the import system can find.

    `cached_property` would hold a lock while it reads, which a fork could leave locked for ever.
    """

    def __init__(self, name: str, spec: ModuleSpec) -> None:
        self.name = name
        self.folders = list(spec.submodule_search_locations or ())  # Only a package has any.
        self._spec = spec
        self._loader: Any = spec.loader
        self.source = functools.cache(self._read_source)
        self.imports = functools.cache(self._find_imports)

    def content(self) -> bytes:
        """The source, or else the bytecode. From marshal's version 3 on, equal code may differ."""
        source = self.source()
        return marshal.dumps(self._code(), 2) if source is None else source

    def path(self) -> str:
        """Where its source is, from the folder that holds its top package."""
        return self.name.replace(".", "/") + ("/__init__.py" if self.folders else ".py")

    def _find_imports(self) -> list["Module"]:
        """The modules of parcomp, or of its own package, from which it can take a name."""
        if (source := self.source()) is None:
            statements = _imports_in_code(self._code())
        else:
            statements = _imports_in_source(source.decode(errors="replace"))
        followed = ("parcomp", self.name.partition(".")[0])
        found = []
        for target, names in statements:
            target = self._absolute(target)
            if target.partition(".")[0] not in followed:
                continue
            if names:  # A package that lends nothing but its submodules does not count.
                found += [find(f"{target}.{name}") or find(target) for name in names]
            else:  # `import a.b` gives a way into `a` too.
                steps = target.split(".")
                found += [find(".".join(steps[: depth + 1])) for depth in range(len(steps))]
        return [module for module in dict.fromkeys(found) if module]

    def decorated(self, decorator: str) -> Iterator[str]:
        """The names of the functions that have this decorator."""
        import dis

        if decorator.encode() not in self.content():
            return
        instructions = dis.get_instructions(self._code())
        for instruction in instructions:
            if (instruction.opname, instruction.argval) == ("LOAD_NAME", decorator):
                yield next(later.argval for later in instructions if later.opname == "STORE_NAME")

    def walk(self) -> Iterator["Module"]:
        """This module and all below it."""
        import pkgutil

        yield self
        for _, name, _ in pkgutil.iter_modules(self.folders):
            if module := find(f"{self.name}.{name}"):
                yield from module.walk()

    def _read_source(self) -> bytes | None:
        if self._spec.origin is None:  # A folder with no __init__.
            return b""
        if not self._spec.origin.endswith(".py"):
            return None
        try:
            return bytes(self._loader.get_data(self._spec.origin))
        except FileNotFoundError:  # A frozen program may name sources that it does not carry.
            return None

    def _code(self) -> CodeType:
        code: CodeType | None = self._loader.get_code(self._spec.name)
        if code is None:
            raise ImportError(f"{self.name} has neither source nor bytecode")
        return code

    def _absolute(self, target: str) -> str:
        rest = target.lstrip(".")
        if rest == target:
            return target
        steps_up = len(target) - len(rest) - bool(self.folders)
        return f"{self.name.rsplit('.', steps_up)[0]}.{rest}".rstrip(".")


@functools.cache
def find(name: str) -> Module | None:
    parent, _, last = name.rpartition(".")
    if imported := getattr(sys.modules.get(name), "__spec__", None):
        spec = imported
    elif not parent:
        spec = PathFinder.find_spec(name)
    elif (package := find(parent)) and package.folders:
        # Given the full name, the finder may expect the package to have been imported.
        spec = PathFinder.find_spec(last, package.folders)
    else:
        spec = None
    return Module(name, spec) if spec else None


def _imports_in_source(text: str) -> Iterator[_Import]:
    """Parsing would be exact, but is far slower. Prose that passes for an import does no harm."""
    if "\\" in text:
        text = text.replace("\\\n", " ").replace("\\\r\n", " ")
    at = -1
    while (at := text.find("import", at + 1)) >= 0:
        before = text[text.rfind("\n", 0, at) + 1 : at].split()
        listed = _rest_of_statement(text, at + len("import")).split(",")
        names = [words[0] for item in listed if (words := item.split())]
        if len(before) > 1 and before[-2].endswith("from"):
            yield _Import(before[-1], names)
        else:
            yield from (_Import(name, []) for name in names)


def _rest_of_statement(text: str, start: int) -> str:
    """The rest of a line, or of the parentheses that come next, without comments."""
    rest = ""
    while start < len(text) and (not rest or (rest.lstrip().startswith("(") and ")" not in rest)):
        end = text.find("\n", start) + 1 or len(text)
        rest, start = rest + text[start:end].partition("#")[0] + " ", end
    return rest.partition(";")[0].strip().strip("()")


def _imports_in_code(code: CodeType) -> Iterator[_Import]:
    import dis

    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for level, names, target in zip(instructions, instructions[1:], instructions[2:], strict=False):
        if target.opname == "IMPORT_NAME":
            yield _Import("." * level.argval + target.argval, list(names.argval or ()))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _imports_in_code(constant)
