import numpy as np
import pytest
from pymoo.problems import get_problem

import asktell as at
from asktell.analysis import gd, igd
from asktell.benchmarks import benchmark, benchmark_names
from asktell.operators.ranking import non_dominated


def upper(test):
    return np.array([variable.high for variable in test.problem.variables.values()])


@pytest.mark.parametrize("m", [2, 3, 5, 10])
@pytest.mark.parametrize("name", benchmark_names())
def test_values_agree_with_pymoo(name, m):
    sizes = {"position_variables": 4} if m == 2 and "wfg" in name else {}  # pymoo refuses fewer
    test = benchmark(name, m, **sizes)
    unit = np.random.default_rng(m).random((200, len(upper(test))))
    unit[:20] = unit[:20].round()
    more = {"k": max(4, 2 * (m - 1))} if "wfg" in name else {}
    peer = get_problem(name.removeprefix("minus-"), n_var=unit.shape[1], n_obj=m, **more)
    np.testing.assert_array_equal(upper(test), peer.xu)
    x, sign = unit * peer.xu, -1 if name.startswith("minus") else 1
    np.testing.assert_allclose(test.evaluate(x), sign * peer.evaluate(x), rtol=0, atol=1e-9)
    np.testing.assert_array_equal(x, unit * peer.xu)


def optimal_designs(name, test, m):
    unit = np.random.default_rng(0).random((20_000, len(upper(test))))
    if "wfg" in name:
        unit[:, 1 : 2 * (m - 1) : 2] = unit[:, : 2 * (m - 1) : 2]
        unit[:, 2 * (m - 1) :] = 0.35
    else:
        unit[:, m - 1 :] = {"dtlz6": 0, "dtlz7": 0, "minus-dtlz2": 1}.get(name, 0.5)
    return unit * upper(test)


@pytest.mark.parametrize("name", ["dtlz1", "dtlz2", "dtlz5", "dtlz6", "dtlz7", "minus-dtlz2", "wfg2", "wfg3", "wfg7"])
def test_the_front_is_where_the_optimal_designs_land(name):
    test = benchmark(name, 3)
    f, front = test.evaluate(optimal_designs(name, test, 3)), test.front()
    f, size = f[non_dominated(f)], np.ptp(front, axis=0).max()
    assert max(gd(f, front), igd(f, front)) < 0.01 * size


@pytest.mark.parametrize("m", [2, 3, 8])
@pytest.mark.parametrize("name", benchmark_names())
def test_nothing_dominates_a_front(name, m):
    test = benchmark(name, m)
    front = test.front(300)
    f = test.evaluate(np.random.default_rng(0).random((2_000, len(upper(test)))) * upper(test))
    assert 100 < len(front) <= 300
    assert non_dominated(np.vstack([front.round(12), f]))[: len(front)].all()


def test_the_radius_of_minus_dtlz3_is_its_largest_g():
    assert np.linalg.norm(benchmark("minus-dtlz3").front(10), axis=1) == pytest.approx(2203.6, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"name": "DTLZ2"}, "did you mean 'dtlz2'"),
        ({"name": "wfg4", "position_variables": 3}, "multiple of 2"),
        ({"name": "wfg2", "distance_variables": 5}, "even"),
        ({"name": "dtlz2", "n_objectives": 1}, "at least 2"),
    ],
)
def test_a_mistake_is_named(arguments, words):
    with pytest.raises(at.InvalidInput, match=words):
        benchmark(**arguments)
