"""Any order of calls, checked against a plain model and against a twin that is never restarted.

The twin gets no illegal call either. So equal candidates show that those calls, and restarts, change nothing.
"""

import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

import asktell as at
from asktell.remote.server import Server
from tests.support import MIXED, assert_same, mixed

picks = st.lists(st.integers(0, 10**6), min_size=1, max_size=12)


class Machine(RuleBasedStateMachine):
    def __init__(self, algorithm, remote):
        super().__init__()
        self.remote, self.directory = remote, tempfile.TemporaryDirectory()
        self.arguments = MIXED, algorithm, 60, 1, {"population_size": 6}
        self.twin = at.Study(*self.arguments)
        self.budget, self.asked, self.designs, self.results, self.failed = 60, set(), {}, {}, set()
        self.connect()

    def connect(self):
        if self.remote:
            self.server = Server(Path(self.directory.name), port=0).start()
            self.client = at.connect(self.server.address)
            self.study = self.client.create_study("s", *self.arguments)
        else:
            self.study = at.Study(*self.arguments, path=Path(self.directory.name) / "s.db")

    def disconnect(self, clean=True):
        if self.remote:
            self.client.close()
            self.server.stop()
        elif clean:
            self.study.close()
        del self.study

    def teardown(self):
        assert_same(self.study.population(), self.twin.population())
        self.disconnect()
        self.directory.cleanup()

    def both(self, name, *arguments):
        copies = [np.copy(argument) for argument in arguments]
        answer = getattr(self.study, name)(*arguments)
        assert answer == getattr(self.twin, name)(*arguments)
        for argument, copy in zip(arguments, copies, strict=True):
            np.testing.assert_array_equal(argument, copy)
            if isinstance(argument, np.ndarray):
                argument.fill(7)  # the study must not have kept the caller's array
        return answer

    def pick(self, numbers):
        recent = list(self.designs)[-15:]
        return np.array([recent[number % len(recent)] for number in numbers])

    def record(self, receipt, values_of):
        for id_ in receipt.accepted:
            assert id_ not in self.results, "a result counted twice"
            self.results[id_] = values_of(id_)
        self.failed = (self.failed | set(receipt.failed)) - set(receipt.accepted)

    @rule(n=st.none() | st.integers(0, 15))
    def ask(self, n):
        batch = self.study.ask(n, lease=math.inf)
        assert list(batch) == list(self.twin.ask(n, lease=math.inf))
        for id_, x in zip(batch.ids.tolist(), batch.x.tolist(), strict=True):
            assert id_ not in self.results.keys() | self.failed
            assert self.designs.setdefault(id_, x) == x
            self.asked.add(id_)
        assert n is None or len(batch) == n or len(self.asked) == self.budget
        batch.x.fill(7)

    @precondition(lambda self: self.designs)
    @rule(numbers=picks, offset=st.sampled_from([0, 0, 0, 1, math.nan]))
    def tell(self, numbers, offset):
        ids = self.pick(numbers)
        f, g = mixed(np.array([self.designs[id_] for id_ in ids]))
        told = dict(zip(ids.tolist(), (f + offset).tolist(), strict=True))
        receipt = self.both("tell", ids.copy(), f + offset, g)
        assert sorted(receipt.accepted + receipt.failed + receipt.duplicate + receipt.conflict) == sorted(ids)
        assert math.isnan(offset) or set(ids) - self.failed <= {*self.results, *receipt.accepted}
        self.record(receipt, told.get)

    @precondition(lambda self: self.designs)
    @rule(numbers=picks, retry=st.booleans())
    def fail(self, numbers, retry):
        self.record(self.both("fail", self.pick(numbers[:3]), "crash", retry), None)

    @precondition(lambda self: self.designs)
    @rule(numbers=picks)
    def release(self, numbers):
        self.both("release", self.pick(numbers[:3]))

    @rule(widths=st.lists(st.integers(10, 20), min_size=1, max_size=8))
    def add(self, widths):
        x = np.array([[width, 1e3, 0.5, 4, 1, 6] for width in widths])
        new = [row for row in map(list, dict.fromkeys(map(tuple, x.tolist()))) if row not in self.designs.values()]
        self.designs |= dict(enumerate(new, len(self.designs) + 1))
        receipt = self.both("add", x, *mixed(x))
        self.record(receipt, lambda id_: mixed(np.array([self.designs[id_]]))[0][0].tolist())

    @rule(n=st.integers(0, 20))
    def extend(self, n):
        self.both("extend", n)
        self.budget += n

    @rule(clean=st.booleans())
    def restart(self, clean):
        self.disconnect(clean)
        self.connect()

    @precondition(lambda self: self.designs)
    @rule(numbers=picks, kind=st.integers(0, 3))
    def illegal_call(self, numbers, kind):
        ids = [*self.pick(numbers), len(self.designs) + 1]
        f, g = np.ones((len(ids), 2)), np.ones(len(ids))
        calls = [
            lambda: self.study.tell(ids, f, g),
            lambda: self.study.tell(ids[:-1], f, g),
            lambda: self.study.fail(ids),
            lambda: self.study.add([[30, 1e3, 0.5, 4, 1, 6], [99, 1e3, 0.5, 4, 1, 6]], f[:2], g[:2]),
        ]
        with pytest.raises(at.InvalidInput):
            calls[kind]()

    @invariant()
    def the_study_agrees_with_the_model(self):
        status, history = self.study.status(), self.study.history()
        assert status == self.twin.status()
        assert status.completed + status.failed + status.pending == len(self.asked) <= status.budget == self.budget
        assert (status.completed, status.failed) == (len(self.asked & {*self.results}), len(self.failed))
        assert status.done == (not status.pending and len(self.asked) == self.budget)
        assert dict(zip(history.ids.tolist(), history.objectives.tolist(), strict=True)) == self.results
        assert len({tuple(x) for x in self.designs.values()}) == len(self.designs)
        f = history.objectives[history.feasible] * [1, -1]
        beaten = ((f[:, None] <= f).all(axis=2) & (f[:, None] < f).any(axis=2)).any(axis=0)
        assert self.study.front().ids.tolist() == history.ids[history.feasible][~beaten].tolist()


@pytest.mark.parametrize("remote", [False, True], ids=["local", "remote"])
def test_any_order_of_calls(algorithm, remote):
    effort = settings(max_examples=4 if remote else 10, stateful_step_count=40)
    run_state_machine_as_test(lambda: Machine(algorithm, remote), settings=effort)
