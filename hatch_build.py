"""The build backend: hatchling's, with a hook that compiles the kernels into the wheel."""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from hatchling.build import (
    build_editable,
    build_sdist,
    build_wheel,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
)
from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from packaging.tags import platform_tags

__all__ = [
    "build_editable", "build_sdist", "build_wheel", "get_requires_for_build_editable",
    "get_requires_for_build_sdist", "get_requires_for_build_wheel",
]  # fmt: skip

_ROOT = Path(__file__).parent
_SETTING = "PARCOMP_WHEEL_CPUS"
# Only on request: the kernels' vectors fit AVX2, and an image may move to a CPU without AVX-512.
_NOT_PORTABLE = "x86-64-v4"


class BuildError(Exception):
    pass


def _asked_levels() -> list[str]:
    return os.environ.get(_SETTING, "").replace(",", " ").split()


def get_requires_for_build_wheel(config_settings: object = None) -> list[str]:
    """Compiling runs parcomp, and so needs what it needs. An editable install is spared that."""
    if _asked_levels() == ["none"]:
        return []
    return list(tomllib.loads((_ROOT / "pyproject.toml").read_text())["project"]["dependencies"])


def _run(program: str, **settings: str) -> str:
    """Run Python on this tree, in a process of its own, since LLVM may end one."""
    path = [str(_ROOT), str(_ROOT / "scheduler"), *filter(None, [os.environ.get("PYTHONPATH")])]
    settings |= {"PYTHONPATH": os.pathsep.join(path), "PARCOMP_KERNELS": ""}
    command = [sys.executable, "-B", "-P", "-c", program]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    if done.returncode:
        raise BuildError(done.stderr.strip().rpartition("\n")[2] or f"status {done.returncode}")
    return done.stdout


def _levels() -> list[str]:
    if asked := _asked_levels():
        known = _run("from parcomp._kernel import cpu; print(*cpu.LEVELS)").split()
        if not set(asked) <= set(known):
            raise BuildError(f"{_SETTING} must be none, or some of: {' '.join(known)}")
        return asked
    reached = _run("from parcomp._kernel import cpu; print(*cpu.reached())").split()
    return [level for level in reached if level != _NOT_PORTABLE][-1:]


def _platform() -> str:
    """This machine's tag, as installers spell it. Only an audit may promise manylinux."""
    return next(tag for tag in platform_tags() if not tag.startswith(("manylinux", "musllinux")))


class KernelHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or _asked_levels() == ["none"]:
            return
        self._scratch = tempfile.TemporaryDirectory()  # It is removed along with this hook.
        package = os.path.join(self._scratch.name, "parcomp")
        cache = os.environ.get("PARCOMP_CACHE_DIR") or os.path.join(self._scratch.name, "cache")
        try:
            for level in _levels():
                self.app.display_info(f"compiling the kernels for {level}")
                program = f"from parcomp._kernel.export import export; export({package!r})"
                _run(program, PARCOMP_CPU=level, PARCOMP_CACHE_DIR=cache)
        except (BuildError, OSError) as error:
            if _asked_levels():
                self.app.abort(f"the kernels could not be compiled: {error}")
            self.app.display_warning(f"the kernels will be compiled on first use instead: {error}")
            return
        # The objects suit one system and machine, but any Python: they call only the C library.
        build_data["force_include"][package] = "parcomp"
        build_data.update(pure_python=False, tag=f"py3-none-{_platform()}")
