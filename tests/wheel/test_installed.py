"""The whole wheel, built from the sdist and run with numba hidden and no cache.

The other tests run kernels with bounds checks. Users run these, and must get the same bytes.
"""

import sysconfig

import pytest

from parcomp._kernel import cache
from tests.kernel import hardening
from tests.methods.samples import make
from tests.wheel import outcomes, wheels

pytestmark = pytest.mark.skipif(
    sysconfig.get_platform() != "linux-x86_64", reason="elsewhere, linking needs llvmlite"
)
ROUND_TRIP = """
import parcomp, tests.methods.samples as samples
data = samples.make("prose", 100_000)
assert parcomp.decompress(parcomp.compress(data, method="bwt")) == data
print(parcomp.__file__)
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """The cache's keys cover all that shapes an object, so a warm one gives the same wheel."""
    folder = tmp_path_factory.mktemp("wheel")
    return wheels.build(wheels.sdist(folder), folder, PARCOMP_CACHE_DIR=cache.writable_folder())


@pytest.fixture(scope="module")
def site(wheel):
    return wheels.install(wheel, wheel.with_name("site"))


def printed(site, folder, *arguments):
    done = wheels.run(site, folder, *arguments)
    assert (done.stderr, done.returncode) == ("", 0)
    assert not list(folder.glob("cache/*"))
    return done.stdout.splitlines()


def test_the_tag_names_the_platform_and_no_python(wheel):
    assert wheel.name.endswith("-py3-none-linux_x86_64.whl")


def test_every_production_method_level_and_format(site, tmp_path):
    program = "import tests.wheel.outcomes as o; o.open_goldens(); print(*o.archives(), sep='\\n')"
    assert printed(site, tmp_path, "-c", program) == list(outcomes.archives())


def test_every_production_kernel_links(site, tmp_path):
    program = """if True:
        from parcomp._kernel import catalog, loader
        for kernel in catalog.entries():
            if not catalog.is_research(kernel.module):
                print(loader.load(*kernel))
    """
    assert len(printed(site, tmp_path, "-c", program)) > 100


def test_the_command(site, tmp_path):
    (tmp_path / "a").write_bytes(data := make("log", 300_000))
    printed(site, tmp_path, site / "bin/parcomp", "-p2", "--block-size=131072", "a")
    printed(site, tmp_path, site / "bin/parcomp", "-dp2", "a.pcz")
    assert (tmp_path / "a").read_bytes() == data


def test_from_a_zip(wheel, tmp_path):
    assert printed(wheel, tmp_path, "-c", ROUND_TRIP) == [f"{wheel}/parcomp/__init__.py"]


def test_in_a_hardened_process(site, tmp_path):
    done = wheels.run(site, tmp_path, hardening.__file__, "seccomp,memfd-kills", "-c", ROUND_TRIP)
    if done.returncode == hardening.UNAVAILABLE:
        pytest.skip("this system has no seccomp")
    assert (done.stdout, done.stderr) == (f"{site}/parcomp/__init__.py\n", "")


def test_a_research_method_says_what_it_lacks(site, tmp_path):
    (tmp_path / "a").write_bytes(make("prose", 3000))
    done = wheels.run(site, tmp_path, "-m", "parcomp", "--method=lzw", "a")
    (line,) = done.stderr.splitlines()
    assert "needs numba" in line
    assert done.returncode == 1
    assert [path.name for path in tmp_path.glob("a*")] == ["a"]
