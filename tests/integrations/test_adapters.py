import copy
import pickle
import subprocess
import sys

import moocore
import numpy as np
import optuna
import pytest
from gest_api.vocs import VOCS
from jmetal.problem.multiobjective import re
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem

import asktell as at
from asktell.integrations.gest import AskTellGenerator
from asktell.integrations.optuna import AskTellSampler
from asktell.integrations.pymoo import from_pymoo

optuna.logging.set_verbosity(optuna.logging.ERROR)


@pytest.mark.parametrize("name", ["RE34", "RE37"])
def test_the_sampler_beats_tpe_at_200_trials(name):
    problem = getattr(re, name)()

    def objective(trial):
        solution = problem.create_solution()
        bounds = zip(problem.lower_bound, problem.upper_bound, strict=True)
        solution.variables = [trial.suggest_float(f"x{j}", *pair) for j, pair in enumerate(bounds)]
        return problem.evaluate(solution).objectives

    found = []
    for sampler in (AskTellSampler(budget=200, seed=1), optuna.samplers.TPESampler(seed=1)):
        study = optuna.create_study(directions=["minimize"] * 3, sampler=sampler)
        study.optimize(objective, 200)
        found.append(np.array([trial.values for trial in study.best_trials]))
    both = np.vstack(found)
    ours, theirs = (moocore.hypervolume((f - both.min(axis=0)) / np.ptp(both, axis=0), [1.1] * 3) for f in found)
    assert ours > theirs


@pytest.mark.parametrize("by_function", [False, True])
def test_the_sampler_in_a_script_with_all_of_optunas_habits(by_function):
    def objective(trial):
        rate, depth = trial.suggest_float("rate", 1e-4, 1, log=True), trial.suggest_int("depth", 1, 64, log=True)
        share, kind = trial.suggest_float("share", 0, 1, step=0.1), trial.suggest_categorical("kind", [None, "b", 3])
        trial.suggest_int("fixed", 2, 2)
        if kind == "b":
            trial.suggest_int("conditional", 0, 10, step=5)
        if trial.number % 17 == 5:
            raise (optuna.TrialPruned if trial.number % 2 else RuntimeError)
        if not by_function:
            trial.set_constraint("share", share - 0.55)
        return (
            -np.inf
            if trial.number == 9
            else share - (np.log10(rate) + 2) ** 2 - abs(np.log2(depth) - 3) / 9 + (kind == 3)
        )

    constraints = (lambda trial: [trial.params["share"] - 0.55]) if by_function else None
    study = optuna.create_study(
        direction="maximize", sampler=AskTellSampler(budget=60, seed=1, constraints_func=constraints)
    )
    study.enqueue_trial({"rate": 0.5})
    study.optimize(objective, 30, catch=RuntimeError)
    study.enqueue_trial({"depth": 60})
    study.optimize(objective, 90, n_jobs=3, catch=RuntimeError)
    assert (study.best_params["share"], study.best_params["kind"]) == (0.5, 3)
    assert study.best_value > 1.35


def test_a_pickled_sampler_learns_from_added_trials():
    study = optuna.create_study(sampler=pickle.loads(pickle.dumps(AskTellSampler(seed=1))))  # noqa: S301
    space = {"x": optuna.distributions.FloatDistribution(0, 1)}
    for x in np.linspace(0, 1, 15):
        study.add_trial(optuna.trial.create_trial(params={"x": x}, distributions=space, value=(x - 0.32) ** 2))
    assert study.ask(space).params["x"] == pytest.approx(0.32, abs=0.02)


def test_the_generator_keeps_gest_apis_rules():
    vocs = VOCS(
        variables={"w": [0, 1], "alloy": {"steel", "al"}, "bolt": {8, 6}},
        objectives={"gain": "MAXIMIZE"},
        constraints={"heat": ["BOUNDS", 0.1, 0.7], "gain": ["GREATER_THAN", 1]},
        constants={"load": 5},
        observables=["note"],
    )
    generator = AskTellGenerator(vocs, budget=5, seed=1)
    twin, points = copy.deepcopy(generator), generator.suggest(3)
    assert twin.generate(3) == points
    assert [set(point) for point in points] == [{"w", "alloy", "bolt", "load", "_id"}] * 3
    with pytest.raises(ValueError, match="only 2 are left"):
        generator.suggest(3)
    with pytest.raises(ValueError, match="unknown id"):
        generator.ingest([points[0] | {"_id": 99}])
    outside = {"w": 0.5, "alloy": "al", "bolt": 6, "gain": 9, "heat": 0.71}
    generator.ingest([points[0] | {"gain": 2, "heat": 0.7, "note": "n"}, points[1], outside])
    study = generator.study
    assert (study.front().ids.tolist(), study.front().extras) == ([1], [{"note": "n"}])
    assert (study.status().added, study.status().failed, len(generator.suggest(2))) == (1, 1, 2)
    with pytest.raises(ValueError, match="MINIMIZE or MAXIMIZE"):
        AskTellGenerator(VOCS(variables={"w": [0, 1]}, objectives={"f": "EXPLORE"}))


LIBENSEMBLE = """
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from asktell.integrations.gest import AskTellGenerator

def simulate(point):
    return {"f": -(point["a"] - 0.3) ** 2 - (point["b"] + point["c"]) ** 2}

if __name__ == "__main__":
    vocs = VOCS(variables={"a": [-2, 2], "b": [-2, 2]}, objectives={"f": "MAXIMIZE"}, constants={"c": 1.0})
    history, _, _ = Ensemble(
        sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
        gen_specs=GenSpecs(generator=AskTellGenerator(vocs, seed=1), vocs=vocs, batch_size=5),
        alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
        exit_criteria=ExitCriteria(sim_max=50),
        libE_specs=LibeSpecs(nworkers=3, comms="local"),
    ).run()
    print(history["f"][history["sim_ended"]].max())
"""


def test_real_libensemble_drives_the_generator(tmp_path):
    (tmp_path / "ensemble.py").write_text(LIBENSEMBLE)
    done = subprocess.run([sys.executable, "ensemble.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert float(done.stdout.split()[-1]) > -1e-3  # 50 random points reach about -0.07


def test_a_pymoo_problem_converts_in_one_call():
    peer = get_problem("welded_beam")
    history = at.optimize(*from_pymoo(peer), budget=12).history()
    for ours, theirs in zip((history.objectives, history.constraints), peer.evaluate(history.x), strict=True):
        np.testing.assert_allclose(ours, theirs)


def test_a_mixed_pymoo_problem_with_an_equality():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"], out["H"] = x["r"] + x["b"] + len(x["c"]), x["n"] - 2

    variables = {"r": Real(bounds=(0, 1)), "n": Integer(bounds=(0, 3)), "b": Binary(), "c": Choice(options=["x", "yy"])}
    best = at.optimize(*from_pymoo(Mixed(vars=variables, n_obj=1, n_eq_constr=1)), budget=50, seed=1).front().params[0]
    assert best == {"r": pytest.approx(0, abs=0.05), "n": 2, "b": False, "c": "x"}
