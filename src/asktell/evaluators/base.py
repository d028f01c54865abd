"""What the evaluation loop needs from a simulator."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, Protocol, TypeAlias

from asktell.study import Candidate

#: Evaluates one candidate, and returns its outputs in any form that `Study.tell` takes.
Evaluate: TypeAlias = Callable[[Candidate], Any]


class EvaluationFailed(Exception):
    """An attempt gave no result. The message becomes the candidate's reason."""


class Killed(EvaluationFailed):
    """The simulator's process was ended by a signal."""


class Evaluator(Protocol):
    """Any exception but `EvaluationFailed` means that the set-up is broken, and stops the run."""

    def slot(self) -> AbstractContextManager[Evaluate]:
        """Set up for one evaluation at a time. Each slot is used by one thread."""

    def stop(self) -> None:
        """End the evaluations that are running in any slot, and refuse new ones."""
