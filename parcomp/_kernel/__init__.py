"""Calls kernels, the hot loops written in numba, without importing numba.

A kernel is compiled once, when the wheel is built or else when it is first needed. It is kept as an
object file, which loads in well under a millisecond. `language.py` describes how kernels are
written, and `loader.py` how they are found. The loader is imported with the first kernel, since
many runs need none and it brings in ctypes. Nothing in this package takes a name from this file.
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


def warm_up() -> str | None:
    """Compile every kernel that is missing. Return the cache folder, or None if there is none."""
    from parcomp._kernel import ahead, cache, catalog, loader

    if folder := cache.writable_folder():
        kernels = catalog.entries()
        ahead.compile_all(folder, kernels)
        for kernel in kernels:
            loader.get_object(*kernel)
    return folder
