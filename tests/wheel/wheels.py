"""Build, install and run wheels, with the packages of this environment and no network."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def _python(*arguments, cwd=None, **settings):
    environment = os.environ | {key: str(value) for key, value in settings.items()}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)


def pip(*arguments, **settings):
    return _python("-m", "pip", *arguments, "--no-deps", "--no-index", "--no-cache-dir", **settings)


def sdist(folder):
    done = _python("-c", f"import hatch_build; hatch_build.build_sdist({str(folder)!r})", cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return next(folder.glob("*.tar.gz"))


def try_to_build(source, folder, **settings):
    return pip("wheel", "-v", "--no-build-isolation", "--wheel-dir", folder, source, **settings)


def build(source, folder, **settings):
    done = try_to_build(source, folder, **settings)
    assert done.returncode == 0, done.stderr
    return next(folder.glob("*.whl"))


def install(wheel, folder):
    done = pip("install", "--target", folder, wheel)
    assert done.returncode == 0, done.stderr
    return folder


def no_compiler(folder):
    """Make a folder that hides numba and llvmlite when it is on the path."""
    folder.mkdir(exist_ok=True)
    for name in ("numba", "llvmlite"):
        (folder / f"{name}.py").write_text(f"raise ImportError('{name} is hidden')")
    return folder


def run(site, folder, *arguments, compiler=False, **settings):
    """Run Python with the parcomp in `site`, as a user would, and `folder`/cache as its cache."""
    path = [site, ROOT] if compiler else [site, no_compiler(folder / "hidden"), ROOT]
    usual = {
        "PYTHONPATH": os.pathsep.join(map(str, path)),
        "PARCOMP_CACHE_DIR": folder / "cache",
        "PARCOMP_KERNELS": "",
        "PARCOMP_CPU": "",
    }
    return _python(*arguments, cwd=folder, **usual | settings)
