"""Suggests the forms worth trying on a column, from a few of its distinct cells."""

import re
from collections import Counter
from collections.abc import Iterator

from parcomp._methods.shared.cells import shapes
from parcomp._methods.shared.cells.shapes import AS_DECIMALS, AS_DIGITS, Form

_DIGIT = re.compile(rb"\d")
_DECIMAL = re.compile(rb"\D*?( *)(-?\d+|-?(?=\.\d))(?:([.,])(\d+))?([eE][-+]?\d+)?\D*")
# Thousands set apart by a comma, point, apostrophe or space, perhaps a typographic one.
_MARK = rb"[,.' ]|\xc2?\xa0|\x92|\xe2\x80[\x89\x99\xaf]"
_GROUPED = re.compile(rb"\D*[1-9]\d{0,2}(%s)\d{3}((?:\1\d{3})*(?:[.,]\d+)?)\D*" % _MARK)
_BELOW_THOUSAND = re.compile(rb"\D*\d{1,3}\D*")
_DATE = re.compile(rb"\D*(\d{1,4})[-/. ](\d\d?)[-/. ](\d{1,4})(?!\d)")
_HEXES = (
    (shapes.UPPER_HEXES, re.compile(rb"\d[A-F]|[A-F]\d")),
    (shapes.LOWER_HEXES, re.compile(rb"\d[a-f]|[a-f]\d")),
)
_LONGEST = 64  # Longer cells are text, whatever digits they hold.
_MAX_SCALE = 17
_FEW_DIGITS = 3
_ENOUGH = 8  # Distinct cells, before an ending that they share is taken for a rule.


def _spare(cells: list[bytes]) -> int:
    """The length of an ending with digits that all the cells share: a time zone, or zeros."""
    ending = cells[0]
    while not all(cell.endswith(ending) for cell in cells):
        ending = ending[1:]
    return len(ending) if len(cells) >= _ENOUGH and _DIGIT.search(ending) else 0


def _decimal_forms(matches: list[re.Match[bytes]], spare: int) -> Iterator[Form]:
    points = Counter(match[3] for match in matches if match[3])
    point = max(points, key=points.__getitem__, default=b".")[0]
    widths = {max(match.end(2), match.end(4)) - match.start(1) for match in matches}
    padded = any(match[1] for match in matches) and len(widths) <= len({m[1] for m in matches})
    scales = sorted(min(len(match[4] or b""), _MAX_SCALE) for match in matches)
    usual = Counter(reversed(scales)).most_common(1)[0][0]
    has_exponents = any(match[5] for match in matches)
    # Digits beyond the scale stay in the shape: dear if they are noise, but not if they repeat.
    longest = scales[-1] if scales[-1] <= usual + _FEW_DIGITS else scales[len(scales) * 7 // 8]
    for scale in dict.fromkeys((longest, usual)):
        yield Form(AS_DECIMALS, scale, point, spare, padded)
    if scales[-1] > 2 and (scales[0] != scales[-1] or has_exponents):
        yield Form(AS_DECIMALS, shapes.FLOATING, point, spare, padded)


def _thousands_mark(cells: list[bytes]) -> int:
    """The mark, if these are integers below a million that set their thousands apart; or 0."""
    large = [_GROUPED.fullmatch(cell) for cell in cells if not _BELOW_THOUSAND.fullmatch(cell)]
    marks = {match[1] if match and not match[2] else b"" for match in large}
    return mark[0] if len(marks) == 1 and len(mark := marks.pop()) == 1 else 0


def _is_grouped(cell: bytes) -> bool:
    """Whether it has thousands set apart, and cannot be read as a plain decimal."""
    return bool(_GROUPED.fullmatch(cell)) and not _DECIMAL.fullmatch(cell)


def _digit_variants(cells: list[bytes]) -> list[int]:
    dates = [match for match in map(_DATE.match, cells) if match]
    if 2 * len(dates) <= len(cells):
        return [shapes.ANY_DIGITS]
    if len(dates[0][1]) > 2:
        return [shapes.YEAR_FIRST]
    return [shapes.DAY_FIRST, shapes.MONTH_FIRST, shapes.ANY_DIGITS]


def numeric_forms(distinct: list[bytes]) -> list[Form]:
    cells = [cell for cell in distinct if len(cell) <= _LONGEST and _DIGIT.search(cell)]
    if 2 * len(cells) < len(distinct) or not cells:
        return []
    spare = _spare(cells)
    stripped = [cell[: len(cell) - spare] for cell in cells]
    if mark := _thousands_mark(stripped):
        # As decimals that each keep their own scale, 835 and 1,835 have the right values. So have
        # true decimals of three places.
        padded = len(set(map(len, cells))) == 1 and any(cell[:1] == b" " for cell in cells)
        return [Form(AS_DECIMALS, shapes.FLOATING, mark, spare, padded)]
    matches = [match for match in map(_DECIMAL.fullmatch, stripped) if match]
    forms = list(_decimal_forms(matches, spare)) if 2 * len(matches) > len(cells) else []
    if 8 * len(matches) < 7 * len(cells) or any(map(_is_grouped, stripped)):
        forms += [Form(AS_DIGITS, variant, spare=spare) for variant in _digit_variants(cells)]
    for variant, pattern in _HEXES:
        if 4 * sum(1 for cell in cells if pattern.search(cell)) > len(cells):
            forms.append(Form(AS_DIGITS, variant, spare=spare))
    return forms
