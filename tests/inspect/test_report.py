import collections
from html.parser import HTMLParser

import pytest

from parcomp._engine.listing import Info
from parcomp._formats.interface import BlockInfo
from parcomp._inspect.compare import Comparison, Result
from parcomp._inspect.report import render


class Page(HTMLParser):
    def __init__(self, archives=(), comparisons=()):
        super().__init__()
        self.tags, self.texts = collections.defaultdict(list), collections.defaultdict(list)
        self.source = render(list(archives), list(comparisons))
        self.feed(self.source.encode().decode())

    def handle_starttag(self, tag, attributes):
        self.tags[tag].append(dict(attributes))

    def handle_data(self, data):
        if data.strip():
            self.texts[self.lasttag].append(data)

    def strip(self):
        return [box for box in self.tags["rect"] if box["class"] != "band"]


def archive(blocks):
    """Each block is its size, compressed size and recipe."""
    infos, offset, position = [], 0, 0
    for size, compressed_size, recipe in blocks:
        infos.append(BlockInfo(offset, size, position, compressed_size, recipe))
        offset, position = offset + size, position + compressed_size
    return Info("pcz", offset, position + 60, 1, tuple(infos))


def comparison(name, count=3, speed=1.0):
    results = [Result(f"m{n}", "codec", 500, 0.5, 4.0, speed, speed, True) for n in range(count)]
    return Comparison(name, 1000, ((0, 1000),), tuple(results))


def test_blocks_are_as_wide_as_their_data_and_coloured_by_recipe():
    page = Page([("f", archive([(1000, 100, "bwt"), (3000, 3000, "stored"), (1000, 400, "bwt")]))])
    first, second, third = page.strip()
    assert first["class"] == third["class"] != second["class"]
    assert float(second["width"]) == pytest.approx(3 * float(first["width"]), rel=0.01)
    heights = [float(point.split(",")[1]) for point in page.tags["polyline"][0]["points"].split()]
    assert heights[0] < heights[4] < heights[2]  # Ratios of 10, 2.5 and 1.
    assert page.texts["i"] == ["stored", "bwt"]
    assert page.texts["td"][5:] == ["2", "2,000", "500", "40.0%", "4.00"]


def test_ten_thousand_blocks_make_a_small_page_that_still_shows_a_rare_one():
    blocks = [(1 << 20, 1000 + n, f"table({n}*bwt, pcodec)") for n in range(10_000)]
    blocks[5000] = (1 << 20, 1 << 20, "stored")
    page = Page([("f", archive(blocks))])
    assert len(page.source) < 200_000 and len(page.tags["tr"]) < 45
    assert sorted(collections.Counter(box["class"] for box in page.strip()).values())[0] == 1
    assert sum(int(cell.replace(",", "")) for cell in page.texts["td"][::5]) == 10_000


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("</title><script>alert(1)</script>", None),
        ("\"'><img src=x onerror=alert(1)>&amp;<!--", None),
        ("звіт {0} %s", None),
        ("a\nb\0\udcff\u202egnp.exe", "a\\nb\\x00\\xff\\u202egnp.exe"),
    ],
)
def test_names_and_recipes_stay_text(name, shown):
    def page(name):
        return Page([(name, archive([(10, 5, name)]))], [comparison(name)])

    hostile, plain = page(name), page("plain")
    assert hostile.tags == plain.tags
    assert hostile.texts["bdi"] == [shown or name] * 2
    assert Page([(name, archive([]))]).texts["title"] == [f"parcomp: {shown or name}"]


def test_the_page_loads_nothing():
    page = Page([("f", archive([(10, 5, "bwt")]))], [comparison("f")])
    assert not {"script", "link", "img", "iframe"} & page.tags.keys()
    assert not any(word in page.source for word in ("http:", "https:", "url(", "@import", "href"))


def test_points_in_one_place_get_labels_in_different_places():
    page = Page(comparisons=[comparison("f", count=20)])
    labels = [(text["x"], text["y"]) for text in page.tags["text"] if "class" in text]
    assert len(labels) == 2 * 20 and len(set(labels)) == 20


def test_empty_files_have_no_pictures():
    page = Page([("f", archive([]))], [comparison("g", speed=None)])
    assert page.texts["bdi"] == ["f", "g"] and "svg" not in page.tags
