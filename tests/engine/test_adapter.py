"""`--adapt`: its choices on a simulated clock, and real archives whose levels change."""

import gzip
import io
import itertools
import random
from contextlib import closing
from types import SimpleNamespace

import pytest

import parcomp
from parcomp._engine import adapter, pipeline
from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._engine.splitter import Splitter
from parcomp._formats.interface import Segment
from parcomp._formats.pcz import encoder
from parcomp._io.opening import open_source
from parcomp._optimizer.levels import Settings
from tests.engine.simulation import LEVELS, simulate
from tests.methods.samples import make

MB = 1e6
SIZE = 400 << 20


def work(offset, level):
    """Data that drifts, on which levels cost and gain otherwise than the encoder expects."""
    chance = random.Random(offset >> 25)
    cost = (6, 11, 20, 30, 45, 50, 70, 95, 160)[level - 1] * 1e-9
    share = (0.33, 0.3, 0.26, 0.22, 0.205, 0.2, 0.197, 0.195, 0.19)[level - 1]
    return cost * chance.uniform(0.6, 1.4), share * chance.uniform(0.5, 1.5)


def steady(rate):
    return lambda now: rate * MB


@pytest.mark.parametrize(("rate", "workers"), [(3, 2), (20, 2), (100, 2), (20, 8), (300, 8)])
@pytest.mark.parametrize("first", [1, 6])
def test_it_comes_near_the_best_fixed_level(rate, workers, first):
    """A wrong first level is paid for once, in two windows for each worker."""

    def seconds(first, levels):
        return simulate(work, 3 * workers * SIZE, steady(rate), first, levels, workers)[0]

    best = min(seconds(level, range(level, level + 1)) for level in LEVELS)
    assert seconds(first, LEVELS) <= 1.15 * best


def test_a_slow_link_is_noticed_before_the_first_whole_window():
    _, chosen = simulate(work, SIZE, steady(2))
    assert min(chosen[adapter._QUARTERS :]) >= 5


def test_it_follows_a_link_both_ways():
    _, chosen = simulate(work, 15 * SIZE, lambda now: (2 if 3 < now < 60 else 500) * MB)
    assert (chosen[50], chosen[-1]) == (1, 1)
    assert max(chosen) >= 6


@pytest.mark.parametrize(("rate", "last"), [(0.1, 5), (1000, 3)])
def test_it_starts_as_told_and_keeps_to_its_bounds(rate, last):
    _, chosen = simulate(work, SIZE, steady(rate), 4, range(3, 6))
    assert (chosen[0], chosen[-1]) == (4, last)
    assert set(chosen) <= {3, 4, 5}


def test_it_takes_no_level_that_the_budget_cannot_hold():
    crew, coder = make_crew(), Options(adapt=LEVELS).encoder()
    needs = coder.task(Segment(coder.window, None, level=2)).memory
    memory = crew.parent_memory + crew.worker_memory + needs
    _, chosen = simulate(work, SIZE, steady(1), first=9, memory=memory)
    assert set(chosen) == {1}


def adapted(data, levels, monkeypatch, **settings):
    """An archive whose segments get these levels in turn."""
    turns = itertools.chain.from_iterable(
        [level] * len(LEVELS) for level in itertools.cycle(levels)
    )
    monkeypatch.setattr(adapter.Adapter, "_forecast", lambda _, level: level != next(turns))
    monkeypatch.setattr(encoder, "_ADAPTING_WINDOW", 100_000)
    options = Options(Settings(1), adapt=LEVELS, verify=True)._replace(**settings)
    with open_source(io.BytesIO(data)) as source:
        pipeline.compress(source, archive := io.BytesIO(), make_crew(1), options)
    return archive.getvalue()


def test_levels_change_within_one_archive_and_copies_are_found(monkeypatch):
    noise = make("noise", 200_000)
    data = make("prose", 700_000) + bytes(300_000) + 6 * noise + make("prose", 333_333)[::-1]
    archive = adapted(data, [1, 1, 6, 6, 3], monkeypatch)
    assert parcomp.decompress(archive, workers=1) == data
    recipes = " ".join(block.recipe for block in parcomp.info(io.BytesIO(archive)).blocks)
    assert "zstd" in recipes and "bwt" in recipes
    assert len(archive) < 6 * len(noise)
    with parcomp.open(io.BytesIO(archive), workers=1) as file:
        file.seek(1_950_000)
        assert file.read(300_000) == data[1_950_000:2_250_000]


def test_a_window_that_is_not_searched_waits_for_those_that_are():
    data, coder = make("noise", 40_000), Options(window=5000).encoder()
    splitter = Splitter(coder, make_crew(2))
    splitter.adapter = SimpleNamespace(wants_copies=True)
    with closing(splitter):
        plan = list(splitter.write(memoryview(data[:10_000])))
        splitter.adapter.wants_copies = False
        plan += [*splitter.write(memoryview(data[10_000:])), *splitter.finish()]
    assert [bool(segment.layout) for segment in plan] == 2 * [True] + 6 * [False]
    assert b"".join(segment.data for segment in plan) == data


@pytest.mark.parametrize(("reach", "level", "copies"), [(None, 1, 0), (1 << 20, 1, 1), (0, 3, 0)])
def test_a_given_reach_holds_at_every_level(reach, level, copies, monkeypatch):
    archive = adapted(4 * make("noise", 300_000), [level], monkeypatch, reach=reach)
    assert (len(archive) < 600_000) == copies


def test_a_gz_with_several_levels_is_one_member(monkeypatch):
    data = make("prose", 400_000)
    quick, mixed = (
        adapted(data, levels, monkeypatch, format="gz", window=50_000) for levels in ([1], [9, 1])
    )
    assert gzip.decompress(mixed) == data
    assert len(mixed) < 0.95 * len(quick)
