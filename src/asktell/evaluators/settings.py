"""The [evaluator] table of a study file."""

from pathlib import Path

from pydantic import Field

from asktell.evaluators.base import Evaluator
from asktell.evaluators.function import NamedFunction
from asktell.evaluators.pool import Processes
from asktell.validation import Model, Real, Whole


class EvaluatorSettings(Model):
    """What to run for each candidate."""

    function: str
    timeout: Real | None = Field(None, gt=0, lt=1e9)
    retries: Whole = Field(0, ge=0, le=1_000)
    stop_after_failures: Whole = Field(8, ge=0)

    def build(self, directory: Path) -> Evaluator:
        """The evaluator. Paths are relative to `directory`."""
        function = NamedFunction(self.function, directory)
        function.load()
        return Processes(function, self.timeout, quiet_stdout=True)
