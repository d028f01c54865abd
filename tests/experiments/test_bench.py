import signal

import numpy as np
import pytest

from asktell.experiments.comparison import compare
from tests.support import posix_only, wait_for


def cells(table):
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines() if line.startswith("|")]


@pytest.mark.parametrize(
    ("higher", "marks", "ranks"), [(True, "+=", ["2.50", "1.00", "2.50"]), (False, "-=", ["1.50", "3.00", "1.50"])]
)
def test_marks_and_friedman_ranks(higher, marks, ranks):
    seeds = np.arange(5.0)
    table = compare(
        np.array([[seeds, seeds + 9, seeds + 0.5], [seeds, seeds + 9, seeds - 0.5]]), ["p", "q"], [*"abc"], higher
    )
    assert cells(table)[2] == ["p", "2 (2.0e+00)", f"11 (2.0e+00) {marks[0]}", f"2.5 (2.0e+00) {marks[1]}"]
    assert cells(table)[-1] == ["Friedman rank", *ranks]
    assert "Friedman test: p = 0.223" in table


@posix_only
def test_bench_resumes_after_ctrl_c_and_a_torn_line(cli, tmp_path):
    arguments = ["bench", "-a", "nsga2,moead", "-p", "dtlz2", "-p", "wfg4", "--budget", 3_000, "--seeds", 4]
    log, running = tmp_path / "bench.jsonl", cli.start(*arguments, "--workers", 1)
    wait_for(lambda: log.exists() and log.read_text().count("result") >= 2)
    running.send_signal(signal.SIGINT)
    assert running.wait(30) == 130
    log.write_text(log.read_text()[:-9])
    finished = log.read_text().count("result") - 1
    resumed = cli(*arguments)
    assert f"{finished} of 16 runs are already" in resumed.stderr
    rows = cells(resumed.stdout)
    assert [row[0] for row in rows[2:]] == ["dtlz2, 3 objectives", "wfg4, 3 objectives", "+ / = / -", "Friedman rank"]
    assert 0.4 < float(rows[2][1].split()[0]) < 0.61


def test_a_mistake_shows_before_anything_runs(cli, tmp_path):
    assert "did you mean 'moead'" in cli.refuses("bench", "-a", "nsga3,moaed")
    (tmp_path / "notes.txt").write_text("mine")
    assert "not a log" in cli.refuses("bench", "--log", "notes.txt")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
