"""f, the forecast, and the decisions that follow from them."""

import random
import tracemalloc

import pytest

from parcomp._methods import recipes
from parcomp._methods.interface import Stream
from parcomp._methods.registry import BY_NAME
from parcomp._optimizer.levels import LEVELS
from parcomp._optimizer.objective import Estimate, Objective, forecast
from parcomp._optimizer.search import Candidate, Contest, Search
from tests.methods.samples import make

SORTING = Candidate(BY_NAME["bwt"])


def search(level=6):
    return Search(LEVELS[level], LEVELS[level].candidates, Objective(LEVELS[level].price, 0.3))


def test_f_is_the_size_and_a_charge_for_time():
    leaf = recipes.Node(BY_NAME["lzma"], [], size=1000, length=200)
    charge = Objective(price=0.001, density=0.5).f(leaf) - forecast(leaf)
    assert charge == pytest.approx(0.001 * 0.5 * BY_NAME["lzma"].cost * 1000)
    assert Objective(price=0).f(leaf) == forecast(leaf) == pytest.approx(200, abs=10)


def test_learning_is_forecast_only_where_strings_recur():
    samples = make("prose", 40_000), bytes(random.Random(1).choices(b"ACGT", k=40_000))
    prose, letters = (search().trial(SORTING, Stream(data), 4_000_000) for data in samples)
    assert prose.learnt > 0.15 > 0.05 > letters.learnt


def test_a_loser_promises_less_the_further_it_is_behind_and_the_surer_that_is():
    leader = Estimate(0.2, 0)
    near, far, sure = (Estimate(*it) for it in [(0.21, 0, 0, 0.1), (0.3, 0, 0, 0.1), (0.21, 0)])
    assert near.expected_gain(leader) > far.expected_gain(leader) > sure.expected_gain(leader) == 0


def test_a_ranking_carries_no_coded_bytes_to_other_data():
    """The first stream is so short that its trials are full runs, whose results are kept."""
    first, second = make("prose", 10_000), make("prose", 10_000, seed=1)
    ranking = Contest(Stream(first), search()).enter(search().codecs()).ranking
    root = Contest(Stream(second), search(), ranking).result()
    assert bytes(recipes.decode(memoryview(b"".join(recipes.pack(root))), len(second))) == second


def test_a_contest_holds_the_coded_bytes_of_its_best_run_alone():
    data = bytes(random.Random(1).choices(range(128), k=200_000))
    free = Search(LEVELS[6]._replace(sample=1), LEVELS[6].candidates, Objective(price=0))
    free.code(Stream(data))  # What is loaded on first use stays.
    tracemalloc.start()
    contest = Contest(Stream(data), free).enter(free.codecs())
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1.5 * contest.result().length
