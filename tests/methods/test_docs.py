"""The manual's tables agree with the registry and the levels."""

import re
from pathlib import Path

from parcomp._methods.registry import METHODS
from parcomp._optimizer.levels import LEVELS

ROOT = Path(__file__).parents[2]


def rows(page):
    lines = (ROOT / "docs" / page).read_text().splitlines()
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines if "|" in line]


def test_the_format_lists_every_method():
    listed = [row[:5] for row in rows("format.md") if row[0].isdigit()]
    assert listed == [
        [
            str(method.id),
            method.name,
            "rule" if method.is_rule else "codec",
            str(method.memory),
            str(method.memory_cap >> 20) if method.memory_cap < 1 << 40 else "",
        ]
        for method in sorted(METHODS)
    ]


def test_the_optimizer_page_lists_the_levels_of_every_method_in_use():
    listed = {row[0]: row[1] for row in rows("optimizer.md")}
    for method in (method for method in METHODS if method.levels):
        names = [str(name) for name, level in LEVELS.items() if level.effort in method.levels]
        assert listed[method.name] == "-".join(dict.fromkeys([names[0], names[-1]]))


def test_the_optimizer_page_lists_every_level():
    listed = {row[0]: row[1:3] for row in rows("optimizer.md")}
    for name, level in LEVELS.items():
        assert list(map(float, listed[str(name)])) == [level.window >> 20, level.price]


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        prose = re.sub(r"`[^`]*`|^    .*", "", page.read_text(), flags=re.MULTILINE)
        for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", prose):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
