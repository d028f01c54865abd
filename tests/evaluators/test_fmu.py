import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest

import asktell as at
from asktell.cli.study_file import StudyFile
from tests.support import need, posix_only

pytestmark = posix_only

STUDY = """
study = { budget = 12, seed = 1 }
variables = { stiffness = { choices = [-1, 2, 4, 9] }, damping = { choices = [-1, 1, 2] } }
objectives = { position = "min", peak = "min" }
[evaluator]
fmu = "oscillator.fmu"
output_interval = 0.01
parameters = { force = 3 }
[evaluator.outputs]
peak = { from = "position", reduce = "max" }
travel = { from = "speed", reduce = "integral" }
rms = { from = "speed", reduce = "rms" }
"""


@pytest.fixture(autouse=True)
def _fmu(tmp_path):
    model, library = Path(__file__).with_name("oscillator"), tmp_path / f"oscillator{fmpy.sharedLibraryExtension}"
    subprocess.run([*need("cc"), "-shared", "-fPIC", model / "oscillator.c", "-o", library], check=True)
    with zipfile.ZipFile(tmp_path / "oscillator.fmu", "w") as fmu:
        fmu.write(model / "modelDescription.xml", "modelDescription.xml")
        fmu.write(library, f"binaries/{fmpy.platform}/{library.name}")


def test_outputs_agree_with_theory_and_an_error_or_a_crash_fails_one_candidate(cli, tmp_path):
    (tmp_path / "s.toml").write_text(STUDY)
    cli("run", "s.toml")
    study = at.Study.open(tmp_path / "s.db")
    history = study.history()
    stiffness, damping = history.x.T
    rest, ratio = 3 / stiffness, damping / 2 / np.sqrt(stiffness)
    overshoot = np.exp(-np.pi * ratio / np.sqrt(1 - ratio**2))
    np.testing.assert_allclose(history.objectives.T, [rest, rest * (1 + overshoot)], rtol=1e-3)
    np.testing.assert_allclose([extras["travel"] for extras in history.extras], rest, rtol=1e-3)
    # The damper takes half the work that the force does.
    np.testing.assert_allclose([extras["rms"] ** 2 * 30 for extras in history.extras], 1.5 * rest / damping, rtol=1e-3)
    assert len(history) == len(study.failures()) == 6
    for failure in study.failures():
        assert ("process died" if failure.params["stiffness"] < 0 else "the FMU failed") in failure.reason


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("stiffness =", "stifness =", "no parameter 'stifness'; did you mean 'stiffness'"),
        ('"speed"', '"sped"', "no variable 'sped'; did you mean 'speed'"),
        ("oscillator.fmu", "s.toml", "cannot read"),
    ],
)
def test_a_mistake_shows_before_anything_runs(tmp_path, old, new, words):
    (tmp_path / "s.toml").write_text(STUDY.replace(old, new))
    with pytest.raises(at.InvalidInput, match=words):
        StudyFile.read(tmp_path / "s.toml").evaluator()
