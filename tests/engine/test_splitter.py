import pytest

from parcomp._engine.crew import make_crew
from parcomp._engine.options import Options
from parcomp._engine.splitter import Splitter
from parcomp._io.opening import open_source
from parcomp_scheduler import load
from tests.container.archives import Pipe, noise

DATA = noise(130_000)
WINDOW, OVERLAP = 20_000, 1 << 15
PLAN = [
    (min(WINDOW, len(DATA) - start), DATA[max(start - OVERLAP, 0) : start + WINDOW])
    for start in range(0, len(DATA), WINDOW)
]


@pytest.fixture
def splitter():
    return Splitter(Options(format="gz", window=WINDOW).encoder(), make_crew(1))


def used_up(plan):
    """Each segment's size and bytes. Like a task, this writes over them."""
    found = []
    for segment in plan:
        data = load(segment.data)
        found.append((segment.size, bytes(data)))
        data[:] = bytes(len(data))
    return found


@pytest.mark.parametrize("piped", [False, True])
def test_the_plan_of_a_source(splitter, tmp_path, piped):
    (tmp_path / "a").write_bytes(DATA)
    with open_source(Pipe(DATA, 999) if piped else tmp_path / "a") as source:
        assert used_up(splitter.read(source)) == PLAN


@pytest.mark.parametrize("step", [7, WINDOW, WINDOW + 1, len(DATA)])
def test_writes_of_any_size_give_the_same_plan(splitter, step):
    plan = []
    for start in range(0, len(DATA), step):
        if not splitter.absorb(data := DATA[start : start + step]):
            plan += used_up(splitter.write(memoryview(data)))
    assert plan + used_up(splitter.finish()) == PLAN
