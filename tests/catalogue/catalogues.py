"""Catalogues of a model that is quick to solve, and whose parts can be made to stall or to crash."""

from concurrent.futures import ThreadPoolExecutor

import fuzzyopt as fo
from tests.inputs.scripts import write

MODEL = """\
import os
import time

import pyomo.environ as pyo

import fuzzyopt as fo


def build(data):
    number = round(data.demand.core[0])
    if os.path.exists(f"crash_{number}"):
        os.kill(os.getppid(), 9)  # the worker, in whose child this runs
        os._exit(1)
    while os.path.exists(f"stall_{number}"):
        time.sleep(0.05)
    m = pyo.ConcreteModel()
    m.demand = fo.FuzzyParam(initialize=data.demand)
    m.q = pyo.Var(bounds=(0.1, None))
    m.cost = pyo.Objective(rule=lambda m: m.demand / m.q + m.q)
    return m
"""


def instance(demand):
    return f'model = "eoq.py"\n[parameters]\ndemand = "{demand} ± 10%"\n'


def folder_of(folder, count):
    """Parts p1, p2 and so on, where part n has a demand of about n, and so the score 2√n."""
    return write(folder, {"eoq.py": MODEL} | {f"p{n}.toml": instance(n) for n in range(1, count + 1)})


def here(source, out, **options):
    """A batch in this process, which spares the start of a worker."""
    with ThreadPoolExecutor(1) as executor:
        return fo.batch(source, out, executor=executor, **{"alphas": 2, **options})


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("[!.]*.*")}
