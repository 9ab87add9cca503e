"""Makes `.pcz` a compression that fsspec knows, whichever of the two is imported first.

fsspec has no entry point for compressions, and importing it takes longer than compressing a small
file. So unless it is already loaded, a finder waits for its import, and then removes itself.

A Dask worker that is sent a .pcz file must import parcomp too. The one entry point that each of
Dask's processes loads is `dask.sizeof`, so pyproject.toml names `load_in_dask` there.
"""

import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from parcomp._library.api import open

if TYPE_CHECKING:
    from importlib.machinery import ModuleSpec
    from types import ModuleType

_MODULE = "fsspec.compression"


def register() -> None:
    if hasattr(module := sys.modules.get(_MODULE), "register_compression"):
        _register_in(module)
    else:
        sys.meta_path.insert(0, _Finder())


def load_in_dask(sizeof: object) -> None:
    """Importing this module was all that was needed."""


def _register_in(module: Any) -> None:
    module.register_compression("parcomp", open, "pcz", force=True)
    module.compr["pcz"] = open


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: "ModuleType | None" = None
    ) -> "ModuleSpec | None":
        if name != _MODULE:
            return None
        others = (finder for finder in sys.meta_path if not isinstance(finder, _Finder))
        spec = next(filter(None, (finder.find_spec(name, path) for finder in others)), None)
        if spec is None or spec.loader is None:
            return None
        loader = spec.loader
        execute = loader.exec_module

        def execute_then_register(module: "ModuleType") -> None:
            execute(module)
            if module.__name__ == _MODULE:  # One loader may serve a whole zip file.
                _register_in(module)
                # A new list, as another thread may be going through the old one.
                sys.meta_path = [finder for finder in sys.meta_path if finder is not self]

        loader.exec_module = execute_then_register  # type: ignore[method-assign]
        return spec
