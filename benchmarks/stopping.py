"""python -m benchmarks.stopping [unheeded | limits] [NAME...]

`unheeded` runs each verb on each model from Python. A timer's signal arrives every few milliseconds, and the longest
wait for its handler is the longest stretch in which a stop would go unheeded. A second run gets Ctrl-C half way, and is
timed until the verb has returned. `longest` is the whole time of the slowest verb.

`limits` runs each command on the large models with a time limit, and compares the time that it takes, less that of
starting up, with a fifth more and two seconds.

A busy machine inflates the wall clock, so the process's CPU time and the load are shown too. POSIX only.
"""

import os
import random
import resource
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import fuzzyopt as fo
from benchmarks.correctness.families import FAMILIES, problem_of
from benchmarks.speed import shapes, workloads
from fuzzyopt.inputs import shipped
from fuzzyopt.solvers import threads

_MOST_UNHEEDED = 2.0
_LIMIT = 8.0  # seconds for each verb or command
_TIMER = 0.01
_IMPORTS = (
    "import cyipopt, highspy, pyscipopt, pandas, fuzzyopt.cli, fuzzyopt as fo; [*map(fo.__getattr__, fo.__all__)]"
)

Table = list[tuple[Any, ...]]


def _suppliers(count: int, moqs: bool) -> tuple[str, dict[str, Table]]:
    draw = random.Random(count).uniform
    rates = [draw(5, 30) for _ in range(count)]
    rows: Table = [("name", "rate", "capacity", "price", *("moq", "fixed_cost") * moqs)]
    for i, rate in enumerate(rates):
        rows.append((f"S{i}", f"{rate:.2f} +/- 15%", 0.6 * rate, draw(2, 4), *(0.2 * rate, draw(1, 6)) * moqs))
    parameters = f'demand = "{0.3 * sum(rates):.0f} +/- 10%"\n' + "holding_cost = 0.1\n" * (not moqs)
    return f'model = "order_splitting"\nsuppliers = "s.csv"\n[parameters]\n{parameters}', {"s.csv": rows}


def _tender(items: int, suppliers: int, periods: int) -> tuple[str, dict[str, Table]]:
    draw = random.Random(0).randint
    offers: Table = [("item", "supplier", "price", "capacity", "moq", "order_cost", "defect_rate", "late_rate")]
    demands: Table = [("item", "period", "demand")]
    for i in range(items):
        for s in range(suppliers):
            terms = draw(300, 700), draw(100, 250), draw(20, 200), f"{draw(1, 5)}%", f"{draw(1, 20)}%"
            offers.append((f"I{i}", f"S{s}", f"{draw(200, 500) / 100} +/- 15%", *terms))
        demands += [(f"I{i}", t + 1, f"{draw(500, 1200)} +/- 10%") for t in range(periods)]
    text = 'model = "order_allocation"\noffers = "o.csv"\ndemands = "d.csv"\n[parameters]\nholding_cost = 0.05\n'
    return text, {"o.csv": offers, "d.csv": demands}


LARGE = {
    "base-stock-100": partial(_suppliers, 100, moqs=False),
    "moqs-2000": partial(_suppliers, 2000, moqs=True),
    "tender-30x12x8": partial(_tender, 30, 12, 8),
}


def write_instance(name: str, folder: Path) -> Path:
    text, tables = LARGE[name]()
    (folder := folder / name).mkdir()
    for file, rows in tables.items():
        (folder / file).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    (folder / "instance.toml").write_text(text)
    return folder / "instance.toml"


def _models(folder: Path) -> Iterator[tuple[str, Callable[[], Any]]]:
    yield from ((name, partial(fo.load, name)) for name in shipped.instances())
    yield from ((family, partial(lambda kind: problem_of(kind, 0).model(), family)) for family in FAMILIES)
    yield from ((name, partial(lambda shape: shape(0).model(), shape)) for name, shape in shapes.SHAPES.items())
    yield "pooling", workloads.pooling
    yield from ((name, partial(fo.load, write_instance(name, folder))) for name in LARGE)


def _middling_plan(model: Any) -> dict[str, float]:
    from pyomo.core import Var

    return {x.name: x.lb or 0.0 for x in model.component_data_objects(Var) if not x.fixed}


def _verbs(model: Any) -> dict[str, Callable[[], Any]]:
    verbs: dict[str, Any] = {verb.__name__: verb for verb in (fo.sweep, fo.decide, fo.compromise, fo.fully_fuzzy)}
    verbs["evaluate"] = partial(fo.evaluate, plan=_middling_plan(model))
    return {name: partial(verb, model, time_limit=_LIMIT) for name, verb in verbs.items()}


def _longest_stretch(verb: Callable[[], Any]) -> tuple[float, float, float]:
    """On the wall clock and in CPU time; and the whole time of the verb."""
    moments: list[tuple[float, float]] = []

    def note(*_: object) -> None:
        moments.append((time.perf_counter(), time.process_time()))

    signal.signal(signal.SIGALRM, note)
    signal.setitimer(signal.ITIMER_REAL, _TIMER, _TIMER)
    note()
    with suppress(fo.FuzzyOptError):
        verb()
    note()
    signal.setitimer(signal.ITIMER_REAL, 0)
    wall, cpu = (max(b[k] - a[k] for a, b in pairwise(moments)) for k in (0, 1))
    return wall, cpu, moments[-1][0] - moments[0][0]


def _after_ctrl_c(verb: Callable[[], Any], delay: float) -> float:
    timer, began = threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT]), time.perf_counter()
    with suppress(KeyboardInterrupt):
        timer.start()
        with suppress(fo.FuzzyOptError):
            verb()
        time.sleep(2 * delay + 1)
    return time.perf_counter() - began - delay


def _let_the_rest_end() -> None:
    while threads.left_behind():
        time.sleep(_TIMER)


def unheeded(folder: Path, names: list[str]) -> bool:
    signal.signal(signal.SIGINT, signal.default_int_handler)
    exec(_IMPORTS)
    print(f"{'model':24}{'worst verb':14}{'stretch':>8}{'in CPU':>8}{'Ctrl-C':>8}{'longest':>9}{'load':>6}")
    worst = 0.0
    for name, build in _models(folder):
        if names and name not in names:
            continue
        rows = {}
        for verb, call in _verbs(build()).items():
            wall, cpu, whole = _longest_stretch(call)
            _let_the_rest_end()
            rows[verb] = wall, cpu, _after_ctrl_c(call, whole / 2), whole
            _let_the_rest_end()
        wall, cpu, after, whole = map(max, zip(*rows.values(), strict=True))
        verb, worst = max(rows, key=lambda verb: max(rows[verb][:3])), max(worst, wall, after)
        print(f"{name:24}{verb:14}{wall:8.2f}{cpu:8.2f}{after:8.2f}{whole:9.1f}{os.getloadavg()[0]:6.1f}", flush=True)
    print(f"The longest is {worst:.2f} s, and {_MOST_UNHEEDED:g} s is allowed.")
    return worst < _MOST_UNHEEDED


def _timed(*arguments: Any) -> tuple[float, float, subprocess.CompletedProcess[str]]:
    def cpu() -> float:
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    began, used = time.perf_counter(), cpu()
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, check=False)
    return time.perf_counter() - began, cpu() - used, done


def limits(folder: Path, names: list[str]) -> bool:
    allowed, held = 1.2 * _LIMIT + 2, True
    print(f"The limit is {_LIMIT:g} s, so {allowed:g} s is allowed after start-up.")
    print(f"{'model':16}{'command':13}{'wall':>6}{'start-up':>9}{'CPU':>6}{'load':>6}  exit")
    for name in names or LARGE:
        instance, start_up = write_instance(name, folder), _timed("-c", _IMPORTS)[0]
        (plan := folder / "plan.csv").write_text(
            "variable,value\n" + "".join(f'"{x}",{value}\n' for x, value in _middling_plan(fo.load(instance)).items())
        )
        varied = ["holding_cost", "0.1", "0.2"] if "moqs" not in name else ["demand", "9000", "10000"]
        commands: dict[str, list[str]] = {verb: [] for verb in ("run", "sweep", "decide", "compromise", "fully-fuzzy")}
        for verb, more in (commands | {"evaluate": ["--plan", str(plan)], "vary": varied}).items():
            options = "--time-limit", _LIMIT, "--out", folder / "report"
            wall, cpu, done = _timed("-m", "fuzzyopt", verb, instance, *more, *options)
            held &= wall - start_up <= allowed and done.returncode in (0, 2, 3, 4)
            said = [line for line in done.stderr.splitlines() if line.startswith(("Error", "Warning: The time"))]
            figures = f"{wall:6.1f}{start_up:9.1f}{cpu:6.1f}{os.getloadavg()[0]:6.1f}"
            print(f"{name:16}{verb:13}{figures}  {done.returncode} {' '.join(said)[:150]}", flush=True)
    return held


def main(part: str = "", *names: str) -> None:
    warnings.simplefilter("ignore")
    held = True
    for measure in (unheeded, limits):
        if part in ("", measure.__name__):
            with tempfile.TemporaryDirectory() as folder:
                held &= measure(Path(folder), list(names))
    sys.exit(0 if held else "A promise was not kept.")


if __name__ == "__main__":
    main(*sys.argv[1:])
