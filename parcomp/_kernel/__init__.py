"""Calls kernels, the hot loops written in numba, without importing numba.

A kernel is compiled once by a separate process, kept as an object file, and from then on loaded in
about a millisecond. `language.py` describes how kernels are written, and `loader.py` how they
are found. The loader is imported with the first kernel, since many runs need none and it brings in
ctypes. Nothing in this package takes a name from this file.
"""

from collections.abc import Callable


class Kernels:
    """The `@entry` functions of one module, as attributes.

    Pass any contiguous buffer for a span: its bytes are taken as the span's elements. The GIL is
    released for the call.
    """

    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Callable[..., int]:
        if name.startswith("_"):
            raise AttributeError(name)
        from parcomp._kernel import loader

        kernel = loader.load(self._module, name)
        setattr(self, name, kernel)
        return kernel


def entries() -> list[tuple[str, str]]:
    """List the module and name of every kernel in the package."""
    from parcomp._kernel import modules

    package = modules.find("parcomp")
    assert package
    return [(module.name, name) for module in package.walk() for name in module.decorated("entry")]


def warm_up() -> str | None:
    """Compile every kernel. Return the cache folder, or None if there is none to write to."""
    from parcomp._kernel import cache, loader

    for module, name in entries():
        loader.load(module, name)
    return cache.writable_folder()
