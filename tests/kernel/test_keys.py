"""A key changes with every source that a kernel can draw on, however that is stored."""

import os
import py_compile
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import parcomp_scheduler
from parcomp._kernel import keys, modules
from parcomp._kernel.catalog import entries

ROOT = Path(__file__).parents[2]
FORMS = ["folder", "zip", "bytecode", "zipped bytecode"]


def store(files, folder, form):
    """Write the files in this form, and return the entry for sys.path."""
    for name, text in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        if "bytecode" in form:
            py_compile.compile(path, path.with_suffix(".pyc"), name, doraise=True)
            path.unlink()
    return shutil.make_archive(folder, "zip", folder) if "zip" in form else str(folder)


@pytest.fixture(params=FORMS)
def notices(request, tmp_path, monkeypatch):
    """Whether the digest of toy.inner.kernel, with this text, changes when a file does."""

    def digest(files, name):
        monkeypatch.syspath_prepend(store(files, tmp_path / name, request.param))
        modules.find.cache_clear()
        return keys.source_digest("toy.inner.kernel")

    def notices(text, changed):
        names = ["__init__", "far", "inner/__init__", "inner/first", "inner/second"]
        files = {f"toy/{name}.py": "SIZE = 1\n" for name in names}
        files["toy/inner/first.py"] += "from toy.far import SIZE\n"
        files["toy/inner/kernel.py"] = text + "\n"
        after = files | {f"toy/{changed}.py": files[f"toy/{changed}.py"] + "SIZE = 2\n"}
        return digest(files, "before") != digest(after, "after")

    yield notices
    modules.find.cache_clear()


@pytest.mark.parametrize(
    ("text", "changed"),
    [
        ("", "inner/kernel"),
        ("from toy.inner.second import SIZE", "inner/second"),
        ("from toy.inner import first", "far"),
        ("from toy.inner import (\n    first,  # one (of two)\n    second,\n)", "inner/second"),
        ("from toy.inner import first as one, \\\n    second as two", "inner/second"),
        ("import os, toy.inner.second as two", "inner/second"),
        ("import toy.inner.second", "__init__"),
        ("from . import second", "inner/second"),
        ("from ..far import *", "far"),
        ("from toy.inner import SIZE", "inner/__init__"),
        ("def table():\n    from toy import far", "far"),
        ("import os; from toy import far; import sys", "far"),
        ('"""We import (\nlittle."""\nfrom toy import far', "far"),
    ],
)
def test_a_change_is_noticed(notices, text, changed):
    assert notices(text, changed)


@pytest.mark.parametrize("changed", ["inner/first", "inner/__init__", "__init__"])
def test_a_change_elsewhere_recompiles_nothing(notices, changed):
    assert not notices("from toy.inner import second as two", changed)


@pytest.mark.parametrize("changed", ["compiler", "spans", "vectors"])
def test_the_compiler_and_the_language_are_in_the_key(monkeypatch, changed):
    monkeypatch.setattr(keys, "_toolchain", keys._toolchain.__wrapped__)
    module = "parcomp._methods.codecs.bwt.run_kernels"
    before = keys.key.__wrapped__(module)
    monkeypatch.setattr(modules.find(f"parcomp._kernel.{changed}"), "content", lambda: b"")
    assert keys.key.__wrapped__(module) != before


def test_warm_up_knows_every_entry():
    sources = (ROOT / "parcomp").rglob("*.py")
    assert len(entries()) == sum(path.read_text().count("\n@entry") for path in sources) > 10


@pytest.mark.parametrize("form", ["zip", "zipped bytecode"])
def test_kernels_are_listed_and_compiled_from_a_zip(tmp_path, form):
    files = {"toys.py": (ROOT / "tests/kernel/toys.py").read_text()}
    for package in (ROOT / "parcomp", Path(parcomp_scheduler.__file__).parent):
        for path in package.rglob("*.py"):
            files[str(path.relative_to(package.parent))] = path.read_text()
    archive = store(files, tmp_path / "all", form)
    program = """if True:
        import sys, parcomp._kernel as k
        from parcomp._kernel.catalog import entries
        print(k.__file__, entries(), k.Kernels("toys").overflows(5, 2), "numba" in sys.modules)
    """
    environment = os.environ | {"PYTHONPATH": archive, "PARCOMP_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "-P", "-c", program]
    printed = subprocess.check_output(command, env=environment, text=True)
    assert printed.startswith(archive)
    assert printed.endswith(f" {entries()} 0 False\n")
