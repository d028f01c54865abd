"""The examples, run with the real programs. What is read from them is compared with theory."""

import shutil

import numpy as np
from scipy.optimize import brentq

import asktell as at
from tests.support import ROOT, need


def run(cli, tmp_path, example, budget):
    shutil.copytree(ROOT / "examples" / example, tmp_path / example, ignore=shutil.ignore_patterns("*.db", "*.runs"))
    assert ": met)" in cli("check", f"{example}/study.toml").stdout
    cli("run", f"{example}/study.toml", "--budget", budget, "--workers", 2)
    study = at.Study.open(tmp_path / example / "study.db")
    assert len(study.front()) >= 5
    return study


def amplifier(upper, lower, collector, emitter):
    """The bias from the diode law, and the rest from the small-signal model."""
    thermal, beta, source = 0.025865, 200, upper * lower / (upper + lower)

    def surplus(current):
        drop = current / beta * (source + (beta + 1) * emitter) + thermal * np.log(current / 1e-14)
        return 12 * lower / (upper + lower) - drop

    current = brentq(surplus, 1e-12, 1)
    base = thermal * beta / current + (beta + 1) * emitter
    v_emitter = current * emitter * (1 + 1 / beta)
    v_base = v_emitter + thermal * np.log(current / 1e-14)
    return [
        20 * np.log10(beta * collector / base),
        1 / (2 * np.pi * collector * 100e-12),
        12e3 * (current + (12 - v_base) / upper),
        min(current * collector, 12 - current * collector - v_emitter - 0.3),
        source * base / (source + base),
    ]


def test_the_ngspice_amplifier(cli, tmp_path):
    need("ngspice")
    history = run(cli, tmp_path, "amplifier", 150).history()
    working = history[history.feasible]
    read = np.column_stack([working.objectives, working.constraints[:, 0]])
    np.testing.assert_allclose(read, [amplifier(*design) for design in working.x], rtol=0.01)


def test_the_calculix_beam(cli, tmp_path):
    need("ccx")
    history = run(cli, tmp_path, "beam", 30).history()
    assert len(history) == 30
    width, height, material = history.x.T
    modulus, density = np.array([[210e3, 70e3, 114e3], [7.85e-9, 2.7e-9, 4.43e-9]])[:, material.astype(int)]
    upright, sideways = modulus * width * height**3 / 12, modulus * height * width**3 / 12
    mass = density * width * height * 1e3
    frequency = 1.8751**2 / (2 * np.pi) * np.sqrt(np.minimum(upright, sideways) / (mass * 1e9))
    theory = [mass, 1000 * 1e9 / (3 * upright), 200 * 1e9 / (3 * sideways), frequency]
    np.testing.assert_allclose(history.objectives.T, theory, rtol=0.03)
    # The outermost integration points lie a little inside the clamped corner, where beam theory has this.
    corner = 6e3 * (1000 / (width * height**2) + 200 / (height * width**2))
    np.testing.assert_allclose(history.constraints[:, 0], 0.92 * corner, rtol=0.08)
