"""The package's kernels, as found in its modules."""

from typing import NamedTuple

from parcomp._kernel import modules


class Kernel(NamedTuple):
    module: str
    name: str


def entries() -> list[Kernel]:
    package = modules.find("parcomp")
    assert package
    return [Kernel(each.name, name) for each in package.walk() for name in each.decorated("entry")]


def is_research(module: str) -> bool:
    """No level chooses a research method, so their kernels are left until they are asked for."""
    return "research" in module.split(".")
