import moocore
import numpy as np
import pytest

import asktell as at
from asktell import analysis

FRONT, POINTS = [[0, 4], [3, 0], [1, 1]], [[0, 3], [6, 4]]


def test_distances_on_a_worked_example():
    nearest_points = [1, 18**0.5, 5**0.5]
    assert analysis.igd(POINTS, FRONT) == pytest.approx(np.mean(nearest_points))
    assert analysis.igd_plus(POINTS, FRONT) == pytest.approx((0 + 3 + 2) / 3)
    assert analysis.gd(POINTS, FRONT) == pytest.approx((1 + 5) / 2)
    assert analysis.max_front_error(POINTS, FRONT) == pytest.approx(5)
    assert analysis.hausdorff(POINTS, FRONT) == pytest.approx(3)
    assert analysis.hausdorff(POINTS, FRONT, p=2) == pytest.approx(13**0.5)
    assert analysis.igd([[1]], [[0], [4]]) == 2


def test_hypervolume_counts_only_what_lies_within_the_reference():
    assert analysis.hypervolume([[1, 2], [2, 1], [2, 2], [0, 9]], [3, 3]) == 3
    assert analysis.hypervolume([[4], [1]], [3]) == 2
    assert analysis.hypervolume([], [1, 1]) == analysis.hypervolume([[2, 2]], [1, 1]) == 0


@pytest.mark.parametrize("thin", [False, True])
def test_the_estimate_is_close_in_any_units(thin):
    f = np.random.default_rng(0).dirichlet(np.ones(6), 150)
    f, scale = (1.1 - f if thin else f), 10.0 ** np.arange(6)
    exact = moocore.hypervolume(f, ref=[1.1] * 6) * scale.prod()
    assert analysis.hypervolume(f * scale, 1.1 * scale, samples=200_000) == pytest.approx(
        exact, rel=0.02 if thin else 0.003
    )


def test_many_objectives_are_estimated_unasked():
    f = np.repeat(np.eye(15), 20, axis=0) + np.random.default_rng(0).random((300, 15)) * 1e-9
    assert analysis.hypervolume(f, [2] * 15) == pytest.approx(2**15 - 1, rel=1e-4)


@pytest.mark.parametrize("points", [[1, 2], [[1, np.nan]], [[1, 2, 3]], "text"])
def test_a_wrong_array_is_refused(points):
    for call in (lambda: analysis.igd(points, FRONT), lambda: analysis.hypervolume(points, [9, 9])):
        with pytest.raises(at.InvalidInput, match="points"):
            call()
