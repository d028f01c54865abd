import enum
import json
import subprocess
import sys

import numpy as np
import pytest

import asktell as at
from asktell.algorithms import Algorithm, Space, register, registry
from asktell.algorithms.state import UnusableState, restore, save
from tests.support import box


class Stage(enum.Enum):
    EARLY = 1
    LATE = 2


class Counter(Algorithm):
    """Notes a running number on each candidate, and keeps what comes back."""

    n_notes = 1

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.stage, self.heard, self.last = Stage.EARLY, [], np.zeros(0)

    def ask(self, n):
        self.last = self.rng.random((n, self.space.n_variables))
        return self.last, 100.0 + self.asked + np.arange(n)[:, None]

    def tell(self, points):
        self.stage = Stage.LATE
        self.heard += np.column_stack([points.ids, np.nan_to_num(points.notes), points.f, points.g]).tolist()

    def members(self):
        return [row[0] for row in self.heard]


def counter(seed=0):
    return Counter(Space(np.zeros(2, int), np.zeros(2, bool), 1, 0), None, 9, np.random.default_rng(seed))


@pytest.fixture(autouse=True)
def _own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_classes", dict(registry._classes))


def test_an_algorithm_sees_minimised_values_and_its_own_notes_across_a_restart(tmp_path):
    register("counter", Counter)
    problem = at.Problem({"v": (5, 9)}, {"gain": "max"}, {"heat": ">= 2"})
    with at.Study(problem, "counter", path=tmp_path / "s.db") as study:
        study.ask(3)
        study.tell(3, [7], [5])
    with at.Study.open(tmp_path / "s.db") as study:
        study.tell([1, 2], [8, np.nan], [1, 1])
        study.add([6], [9], [2])
        heard = study._backend.read(lambda contents: contents.search.algorithm.heard)
    assert heard == [[3, 102, -7, -3], [1, 100, -8, 1], [4, 0, -9, 0]]


def test_state_is_json_and_arrays():
    first, second = counter(0), counter(1)
    first.ask(2)
    first.stage = Stage.LATE
    state = save(first)
    assert json.loads(state.header)["values"] == {"budget": 9, "asked": 0, "stage": "LATE", "heard": []}
    restore(second, state)
    assert second.stage is Stage.LATE
    np.testing.assert_array_equal(second.last, first.last)
    np.testing.assert_array_equal(second.ask(1)[0], first.ask(1)[0])


@pytest.mark.parametrize("value", [{1, 2}, {1: "a"}, (1, 2), np.array([None]), [np.zeros(1)], len])
def test_state_that_would_not_come_back_is_refused(value):
    algorithm = counter()
    algorithm.heard = value
    with pytest.raises(at.AskTellError, match=r"Counter\.heard cannot be saved"):
        save(algorithm)


def test_state_with_other_attributes_is_unusable():
    older = counter()
    del older.last
    with pytest.raises(UnusableState, match="last"):
        restore(counter(), save(older))


def test_a_design_outside_the_cube_is_the_algorithms_fault():
    register("wild", type("Wild", (Counter,), {"ask": lambda self, n: (np.full((n, 6), np.nan), np.zeros((n, 1)))}))
    with pytest.raises(at.AskTellError, match=r"Wild\.ask"):
        at.Study(box(), "wild").ask()


def test_a_taken_name_is_refused():
    with pytest.raises(at.InvalidInput, match="taken"):
        register("nsga3", Counter)


def test_an_installed_package_adds_an_algorithm(tmp_path):
    (tmp_path / "mine.py").write_text("from asktell.algorithms.nsga2 import NSGA2\nclass Mine(NSGA2): pass\n")
    (info := tmp_path / "mine-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[asktell.algorithms]\nmine = mine:Mine\n")
    code = (
        "import asktell as at; print(at.algorithm_names()[-1], len(at.Study(at.Problem.box([0], [1]), 'mine').ask(3)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True) == "mine 3\n"
