"""Ending a process together with all that it started."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from asktell.evaluators.base import EvaluationFailed


def kill_tree(root: psutil.Process) -> None:
    """Kill `root` and its descendants. psutil sees to it that a reused process id is left alone."""
    found: list[psutil.Process] = []
    fresh = [root]
    while fresh:
        # Stopped before its children are listed, a process cannot start one that we miss.
        process = fresh.pop()
        with suppress(psutil.Error):
            if process != psutil.Process():
                process.suspend()
            found.append(process)
            fresh += process.children()
    for process in reversed(found):
        with suppress(psutil.Error):
            process.kill()


class Running:
    """The processes that are evaluating now, so that another thread can end them."""

    def __init__(self) -> None:
        self._processes: set[psutil.Process] = set()
        self._lock = threading.Lock()
        self._stopped = False

    @contextmanager
    def watch(self, process: psutil.Process) -> Iterator[None]:
        """Let `stop` kill `process` during the block. It is also killed if the block raises."""
        try:
            with self._lock:
                if self._stopped:
                    raise EvaluationFailed("the run was stopped")
                self._processes.add(process)
            yield
        except BaseException:
            kill_tree(process)
            raise
        finally:
            with self._lock:
                self._processes.discard(process)

    def stop(self) -> None:
        """Kill the watched processes, and any that is watched from now on."""
        with self._lock:
            self._stopped = True
            processes = list(self._processes)
        for process in processes:
            kill_tree(process)
