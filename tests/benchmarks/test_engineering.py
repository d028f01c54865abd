import numpy as np
from pymoo.problems import get_problem

from asktell.benchmarks.engineering import CAR_SIDE_IMPACT, car_side_impact
from asktell.cli.study_file import StudyFile
from tests.support import ROOT


def test_car_side_impact_has_pymoos_values():
    peer = get_problem("carside")
    assert [(v.low, v.high) for v in CAR_SIDE_IMPACT.variables.values()] == list(zip(peer.xl, peer.xu, strict=True))
    x = np.random.default_rng(0).uniform(peer.xl, peer.xu, (200, 7))
    f, g = peer.evaluate(x)
    outputs = car_side_impact(dict(zip(CAR_SIDE_IMPACT.variables, x.T, strict=True)))
    relative = [outputs[name] / float(rule[2:]) - 1 for name, rule in CAR_SIDE_IMPACT.constraints.items()]
    np.testing.assert_allclose([outputs[name] for name in CAR_SIDE_IMPACT.objectives], f.T, rtol=1e-12)
    np.testing.assert_allclose(relative, g.T, atol=1e-12)


def test_the_demo_runs_that_problem():
    assert StudyFile.read(ROOT / "examples/car_side_impact/study.toml").problem == CAR_SIDE_IMPACT
