"""The build and the choice among its objects, on a tree that has one small kernel."""

import platform
import shutil
import tarfile
import zipfile

import pytest

import hatch_build
from parcomp._kernel import cpu
from tests.wheel import wheels

KERNEL = """
from parcomp._kernel.language import count_ones, entry
from parcomp.constants import FACTOR

@entry
def scale(value: int) -> int:
    return FACTOR * count_ones(value)
"""
CALL = "from parcomp._kernel import Kernels; print(Kernels('parcomp.toy').scale(127))"
POPCNT = bytes.fromhex("f3480fb8")  # The instruction, which x86-64-v2 adds.
LEVELS = cpu.LEVELS[:2]


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tree")
    with tarfile.open(wheels.sdist(folder)) as archive:
        archive.extractall(folder, filter="data")
    (root,) = folder.glob("*/")
    for path in root.glob("parcomp/**/*.py"):
        if "\n@entry" in path.read_text() and path.name != "gate.py":
            path.unlink()
    (root / "parcomp/toy.py").write_text(KERNEL)
    (root / "parcomp/constants.py").write_text("FACTOR = 6\n")
    return root


def build(tree, folder):
    return wheels.build(tree, folder, PARCOMP_WHEEL_CPUS=",".join(LEVELS), PARCOMP_CACHE_DIR="")


@pytest.fixture(scope="module")
def wheel(tree, tmp_path_factory):
    return build(tree, tmp_path_factory.mktemp("wheel"))


@pytest.fixture
def site(wheel, tmp_path):
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    return tmp_path / "site"


def is_shipped(site, setup="", **settings):
    program = f"""if True:
        from parcomp._kernel import cpu, shipped
        {setup}
        print(bool(shipped.load("parcomp.toy", "scale")))
    """
    printed = wheels.run(site, site.parent, "-c", program, **settings).stdout
    return {"True\n": True, "False\n": False}[printed]


def objects(site):
    return sorted(site.rglob("*toy.scale-*"))


def test_each_level_that_is_asked_for_is_shipped(site):
    assert [path.parent.name for path in objects(site)] == list(LEVELS)


def test_a_second_build_gives_the_same_file(tree, wheel, tmp_path):
    moved = shutil.copytree(tree, tmp_path / "elsewhere")
    assert build(moved, tmp_path).read_bytes() == wheel.read_bytes()


@pytest.mark.skipif(len(LEVELS) < 2, reason="this machine has one level")
def test_no_level_is_used_that_the_cpu_lacks(site):
    objects(site)[0].unlink()
    assert is_shipped(site)
    assert not is_shipped(site, "cpu.reached = lambda: cpu.LEVELS[:1]")


@pytest.mark.skipif(len(LEVELS) < 2, reason="this machine has one level")
def test_the_highest_level_is_used_and_each_has_its_own_instructions(site):
    program = f"""if True:
        from parcomp._kernel import cpu, shipped
        for cpu.reached in (lambda: cpu.LEVELS[:1], lambda: cpu.LEVELS):
            print({POPCNT} in shipped.load("parcomp.toy", "scale").code)
    """
    assert wheels.run(site, site.parent, "-c", program).stdout.split() == ["False", "True"]


def test_a_mac_gets_a_tag_that_installers_know(monkeypatch):
    """`sysconfig` may say "macosx-14-arm64", or "universal2" though one machine is compiled for."""
    monkeypatch.setattr(platform, "system", lambda: "Darwin")
    monkeypatch.setattr(platform, "mac_ver", lambda: ("14.5", ("", "", ""), "arm64"))
    assert hatch_build._platform() == "macosx_14_0_arm64"


@pytest.mark.parametrize("setting", [{"PARCOMP_CPU": "native"}, {"PARCOMP_KERNELS": "checked"}])
def test_settings_that_ask_for_other_code(site, setting):
    assert not is_shipped(site, **setting)


@pytest.mark.parametrize("name", ["toy", "constants", "_kernel/spans", "_kernel/compiler"])
def test_an_edit_to_any_source_outdates_the_object(site, name):
    assert is_shipped(site)
    with (site / f"parcomp/{name}.py").open("a") as file:
        file.write("\n")
    assert not is_shipped(site)


def test_an_outdated_kernel_is_compiled_anew(site, tmp_path):
    (site / "parcomp/constants.py").write_text("FACTOR = 5\n")
    assert wheels.run(site, tmp_path, "-c", CALL, compiler=True).stdout == "35\n"


@pytest.mark.parametrize("pattern", ["*toy.scale-*", "*toy.sources"])
@pytest.mark.parametrize("end", [b"", b"\0", b"\xff"])
def test_a_damaged_file_counts_as_absent(site, pattern, end):
    for path in site.rglob(pattern):
        path.write_bytes(path.read_bytes()[:-2] + end)
    assert not is_shipped(site)


@pytest.mark.parametrize("levels", ["", "none"])
def test_a_build_that_cannot_or_may_not_compile_gives_a_plain_wheel(tree, tmp_path, levels):
    hidden = wheels.no_compiler(tmp_path / "hidden")
    settings = {"PYTHONPATH": hidden, "PARCOMP_CACHE_DIR": "", "PARCOMP_WHEEL_CPUS": levels}
    wheel = wheels.build(tree, tmp_path, **settings)
    assert wheel.name.endswith("-py3-none-any.whl")
    assert not [name for name in zipfile.ZipFile(wheel).namelist() if "toy.scale" in name]
    assert wheels.run(wheel, tmp_path, "-c", CALL, compiler=True).stdout == "42\n"


@pytest.mark.parametrize(
    ("levels", "reason"), [("pentium", "must be none, or some of"), (LEVELS[0], "needs numba")]
)
def test_a_packager_gets_what_was_asked_for_or_an_error(tree, tmp_path, levels, reason):
    hidden = wheels.no_compiler(tmp_path / "hidden")
    settings = {"PYTHONPATH": hidden, "PARCOMP_CACHE_DIR": "", "PARCOMP_WHEEL_CPUS": levels}
    done = wheels.try_to_build(tree, tmp_path, **settings)
    assert done.returncode
    assert reason in done.stderr
