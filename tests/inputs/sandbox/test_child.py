"""Loading leaves the caller's process as it was, and can be stopped."""

import contextlib
import os
import random
import sqlite3
import sys
import threading
import time
from pathlib import Path

import pyomo.environ as pyo
import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import instance_of
from fuzzyopt.inputs.sandbox import child
from fuzzyopt.solvers import clock
from tests.inputs.scripts import buying, load, marks, support, write

TEN = {"price": "±10%"}


def state():
    streams = sys.stdout, sys.stderr, os.fstat(1).st_ino
    process = os.getcwd(), tuple(sys.argv), tuple(sys.path), sys.modules["__main__"], os.environ.get("OWN")
    return *streams, *process, open, pyo.Param.construct, random.getstate()


def test_another_thread_sees_no_change_and_keeps_what_it_prints(tmp_path, capfd):
    seen, done = [], threading.Event()

    def watch():
        while not done.wait(0.002):
            seen.append(state() == before)
            print("tick")

    lines = "import os, random, sys\nos.environ['OWN'] = 'x'\nprice = 3 + 0 * random.random()\nos.chdir('..')\n"
    lines += "print('price', price)\nprint('price', price, file=sys.stderr)\nos.write(2, f'native {price}'.encode())"
    before, thread = state(), threading.Thread(target=watch)
    thread.start()
    try:
        load(tmp_path, buying("price", lines), TEN)
    finally:
        done.set()
        thread.join()
    out, err = capfd.readouterr()
    assert all(seen) and out.count("tick") == len(seen) > 0
    assert (out.replace("tick", "").split(), err) == (["price", "3.0"], "price 3.0\nnative 3.0")


@pytest.mark.skipif(not child.FORKS, reason="looks in /proc")
def test_a_load_that_never_ends_is_stopped_with_all_that_it_started(tmp_path, monkeypatch, capsys):
    script = (
        "import os, subprocess\nprint(os.getpid(), subprocess.Popen(['sleep', '99']).pid, end='.')\nwhile True: pass"
    )
    shown = []

    def tick():
        shown.append(capsys.readouterr().out)
        if "." in shown[-1]:
            raise clock.OutOfTime

    monkeypatch.setattr(clock, "tick", tick)
    with pytest.raises(clock.OutOfTime):
        load(tmp_path, script, {})
    for number in "".join(shown).strip(".").split():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            for _ in range(500):
                if "zombie" in Path(f"/proc/{number}/status").read_text():
                    break
                time.sleep(0.01)
            else:
                pytest.fail(f"Process {number} still runs.")


def test_a_script_that_ends_its_process_is_an_error(tmp_path):
    with pytest.raises(fo.ModelError, match=r"m\.py ended the process"):
        load(tmp_path, "import os\nos._exit(0)", {})


def test_a_model_arrives_whatever_its_rules_hold(tmp_path):
    pytest.importorskip("pint")
    write(tmp_path / "lib", {"near.py": "import far\nclass Terms:\n    most = 9", "far.py": "import near"})
    before = """
import functools, sqlite3, sys
from os import listdir
sys.path.append('../lib')
import near
pyo.units.load_definitions_from_strings(['ducat = [coin]'])
db, price = sqlite3.connect(':memory:'), 3
most = functools.cache(lambda: near.Terms.most + 0.5)
m.s = pyo.Set(initialize=(k for k in (1, 2)))
m.y = pyo.Var(m.s, units=pyo.units.ducat, bounds=lambda m, k: (db.total_changes, most() + len(listdir('.'))))
"""
    after = "deep = m.x[1]\nfor _ in range(350):\n    deep = abs(deep)\nm.deep = pyo.Expression(expr=deep)"
    model = load(tmp_path / "work", buying("price", before, after), TEN)
    assert (model.y[2].bounds, str(model.y.get_units())) == ((0, 10.5), "ducat")


@pytest.mark.skipif(not child.FORKS, reason="only a fork has the connection")
def test_a_function_reads_the_callers_database_keeps_its_classes_and_writes_nothing(tmp_path):
    class Terms:
        def least(self):
            return db.execute("select least from terms").fetchone()[0]

    def make(price=3.0):
        print(price, file=log, flush=True)
        m = pyo.ConcreteModel()
        m.terms, m.x = Terms(), pyo.Var(bounds=(Terms().least(), 9))
        m.cost = pyo.Objective(expr=price * m.x)
        return m

    method, db = Terms.least, sqlite3.connect(tmp_path / "terms.db")
    db.execute("create table terms as select 4 as least")
    with contextlib.closing(db), (tmp_path / "log").open("w") as log:
        model = fo.load(make, price=[2, 3, 5])
    assert type(model.terms) is Terms and Terms.least is method and support(model) == (8, 20)
    assert (tmp_path / "log").read_text() in ("", "3.0\n")


BUILD = """
import enum, sqlite3
import fuzzyopt as fo
class Mode(enum.Enum):
    RAIL = 'rail'
class Data(fo.Schema):
    mode: Mode
    price: fo.Quantity
db = sqlite3.connect(':memory:')
open('factor.txt', 'w').write('2')
def build(data):
    factor = db.execute('select 1').fetchone()[0] * int(open('factor.txt').read()) * (data.mode is Mode.RAIL)
    m = pyo.ConcreteModel()
    m.p, m.x = fo.FuzzyParam(initialize=data.price), pyo.Var(bounds=(4, 9))
    m.cost = pyo.Objective(expr=factor * m.p * m.x)
    return m
"""


def test_build_has_all_that_its_file_has_set_up(tmp_path):
    model = load(tmp_path, BUILD, {}, parameters={"mode": "rail", "price": [2, 3, 5]})
    instance = instance_of(model)
    assert support(model) == (16, 40)
    assert instance.data.mode is instance.module.Mode.RAIL and instance.data.price is marks(model)["p"]


def test_a_script_may_load_a_model_itself(tmp_path):
    write(tmp_path, {"inner.py": f"import pyomo.environ as pyo\n{buying('3')}"})
    script = "import fuzzyopt as fo\nprice, m = 3, fo.load('inner.py')\nm.cost.expr = price * m.cost.expr"
    assert support(load(tmp_path, script, TEN)) == (32.4, 39.6)


def test_a_new_interpreter_serves_where_there_is_no_fork(tmp_path, monkeypatch):
    monkeypatch.setattr(child, "FORKS", False)
    assert support(load(tmp_path, buying("price", "price = 3"), TEN)) == (10.8, 13.2)
