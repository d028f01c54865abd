"""Studies stored by earlier releases. Every later release must open them whole: never rewrite or remove one.

`python -m tests.study.test_fixtures` stores those that the present format and algorithms still lack.
"""

import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import asktell as at
from asktell.study.store.schema import FORMAT
from tests.support import MIXED, finish, mixed

FIXTURES = Path(__file__).with_name("fixtures")


def contents(study):
    status = study.status()
    return {
        "counts": [status.budget, status.completed, status.failed, status.pending, status.added],
        "history": study.history().to_csv().splitlines(),
        "front": study.front().ids.tolist(),
        "failures": [[failure.id, failure.reason] for failure in study.failures()],
    }


def store(path, algorithm):
    study = at.Study(MIXED, algorithm, 50, 1, {"population_size": 6}, path)
    study.add([[20, 1e3, 0.5, 4, 1, 6]], {"mass": 90, "stiffness": 600, "stress": 50, "note": "earlier"})
    for _ in range(4):
        study.tell(batch := study.ask(), *mixed(batch.x))
    study.close()
    study = at.Study.open(path)  # and no close, which leaves steps to replay
    study.extend(30)
    batch = study.ask(4, lease=math.inf)
    study.tell(batch[0], [np.nan, 1], [1])
    study.fail(batch[1], "crashed")
    study.fail(batch[2], "node lost", retry=True)
    pending = [batch[2], *study.ask(3)[1:]]
    expected = contents(study) | {"held": batch[3].id, "pending": [[c.id, c.params] for c in pending]}
    path.with_suffix(".json").write_text(json.dumps(expected, indent=1) + "\n")


def test_every_algorithm_has_a_fixture(algorithm):
    assert (FIXTURES / f"format{FORMAT}-{algorithm}.db").exists()


@pytest.mark.parametrize("fixture", sorted(FIXTURES.glob("*.db")), ids=lambda path: path.stem)
def test_a_stored_study_opens_whole_and_runs_to_its_end(fixture, tmp_path):
    expected = json.loads(fixture.with_suffix(".json").read_text())
    held, pending = expected.pop("held"), expected.pop("pending")
    with at.Study.open(path := shutil.copy(fixture, tmp_path), read_only=True) as study:
        assert contents(study) == expected
    with at.Study(MIXED, study.algorithm, 50, 1, {"population_size": 6}, path) as study:
        assert contents(study) == expected
        batch = study.ask(len(pending))
        assert [[candidate.id, candidate.params] for candidate in batch] == pending
        study.tell(batch, *mixed(batch.x))
        assert study.tell(held, [1, 1], [1]).accepted == [held]
        assert finish(study, mixed).status().completed == 78


if __name__ == "__main__":
    for name in at.algorithm_names():
        if not (target := FIXTURES / f"format{FORMAT}-{name}.db").exists():
            store(target, name)
