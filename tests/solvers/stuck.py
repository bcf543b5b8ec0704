"""Work that would never end by itself, so that a test passes by returning at all, on a machine of any speed."""

import os
import random
import signal
import threading
import time
from contextlib import contextmanager

import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.solvers import threads

PATIENCE = 60  # seconds, after which a test has failed


def spin(*_, **__):
    """Python that looks at no clock, and lets no ordinary error out."""
    failed = time.monotonic() + PATIENCE
    while time.monotonic() < failed:
        try:  # noqa: SIM105
            sum(range(100))
        except Exception:
            pass
    raise AssertionError("It was never stopped.")


def market_split():
    """Cornuéjols and Dawande's problem, which branching cannot finish."""
    draw, m, items, rows = random.Random(0).randint, pyo.ConcreteModel(), range(70), range(8)
    weights = [[draw(0, 99) for _ in items] for _ in rows]
    m.price = fo.FuzzyParam(initialize=fo.Triangular(0.9, 1, 1.1))
    m.x, m.off = pyo.Var(items, within=pyo.Binary), pyo.Var(rows, [-1, 1], bounds=(0, None))
    m.split = pyo.ConstraintList()
    for i, row in enumerate(weights):
        m.split.add(sum(row[j] * m.x[j] for j in items) + m.off[i, 1] - m.off[i, -1] == sum(row) // 2)
    m.cost = pyo.Objective(expr=m.price + sum(m.off.values()))
    return m


def eventually(condition):
    failed = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < failed
        time.sleep(0.01)


def inside(name):
    """Whether any thread is in a function of this qualified name."""
    return any(call.function == name for thread in threading.enumerate() for call in threads.stack_of(thread.ident))


@contextmanager
def signalled(when, number=signal.SIGINT, handler=signal.default_int_handler):
    """Send this process a signal once a condition holds. Afterwards the handler is unchanged, and no work is left."""
    sender = threading.Thread(target=lambda: (eventually(when), os.kill(os.getpid(), number)))
    inherited = signal.signal(number, handler)
    try:
        sender.start()
        yield sender
    finally:
        sender.join()
        assert signal.signal(number, inherited) is handler
    eventually(lambda: not threads.left_behind())
