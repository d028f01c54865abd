"""`asktell status` and `asktell export`. Neither disturbs a study that is running."""

import csv
import dataclasses
import json
import sys
import time
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, TextIO

import typer

from asktell.cli.display import explain_empty_front, show_front, show_status
from asktell.cli.target import Connection, StudyArgument, connecting, open_study
from asktell.errors import InvalidInput
from asktell.evaluators.progress import show_progress
from asktell.problem.layout import Layout
from asktell.study.results import cell

OutputOption = Annotated[Path | None, typer.Option("--output", "-o", help="Write here, not to standard output.")]


def open_output(path: Path | None) -> AbstractContextManager[TextIO]:
    """Where a command's data goes."""
    if path is None:
        return nullcontext(sys.stdout)
    if path.suffix.lower() in (".db", ".toml") and path.exists():
        raise InvalidInput(f"--output would overwrite {path}")
    return path.open("w", newline="", encoding="utf-8")


@connecting
def status(
    target: StudyArgument,
    connection: Connection,
    as_json: Annotated[bool, typer.Option("--json", help="Print the status fields as JSON.")] = False,
    front: Annotated[bool, typer.Option("--front", help="Show the front as a table too.")] = False,
    watch: Annotated[bool, typer.Option("--watch", help="First show progress until the study is done.")] = False,
) -> None:
    """Show how far a study is."""
    with open_study(target, connection) as study:
        if watch:
            with show_progress(study):
                while not study.done:
                    time.sleep(0.25)
        if as_json:
            print(json.dumps(dataclasses.asdict(study.status())))
            return
        show_status(study)
        if front:
            show_front(study)


@connecting
def export(
    target: StudyArgument,
    connection: Connection,
    front: Annotated[bool, typer.Option("--front", help="Only the feasible non-dominated results.")] = False,
    failures: Annotated[bool, typer.Option("--failures", help="The failed candidates, with reasons.")] = False,
    output: OutputOption = None,
) -> None:
    """Write a study's results as CSV."""
    if front and failures:
        raise InvalidInput("give --front or --failures, not both")
    with open_study(target, connection) as study:
        if failures:
            layout = Layout(study.problem)
            rows = [[layout.own_column("id"), *layout.inputs.names, layout.own_column("reason")]]
            rows += [[str(item.id), *item.params.values(), item.reason] for item in study.failures()]
            with open_output(output) as file:
                csv.writer(file, lineterminator="\n").writerows(map(cell, row) for row in rows)
            return
        results = study.front() if front else study.history()
        with open_output(output) as file:
            results.to_csv(file)
        if front and not len(results):
            explain_empty_front(study, sys.stderr)
