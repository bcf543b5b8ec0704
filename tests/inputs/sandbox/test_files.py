"""Whatever a script does to files, those that were there stay as they were, and new ones hold its own numbers."""

import contextlib
import ctypes
import os
import random
import shutil
import sqlite3
from pathlib import Path

import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.sandbox import child, runs
from fuzzyopt.reformulations.chain import reformulate
from tests.inputs.scripts import buying, load, marks, write

TEN = {"price": "±10%"}
START = "import io, json, logging, os, shutil, sqlite3, tarfile, tempfile\nfrom pathlib import Path\nprice = 3.0\n"


def tree(folder):
    found = {}
    for top, folders, files in os.walk(folder):
        found |= {os.path.relpath(os.path.join(top, name), folder): None for name in folders}
        found |= {os.path.relpath(path := os.path.join(top, name), folder): Path(path).read_bytes() for name in files}
    return found


@pytest.fixture
def folder(tmp_path):
    write(tmp_path / "work" / "out", {"plan.csv": "earlier"})
    write(tmp_path, {"outside.txt": "earlier"})
    with contextlib.closing(sqlite3.connect(tmp_path / "work" / "h.db")) as db:
        db.execute("create table prices (price)")
    return write(tmp_path / "work", {"old.txt": "earlier", "m.py": ""})


def changed(folder, lines):
    """The files that differ once a script has been loaded, with no doubt."""
    before = tree(folder.parent)
    model = load(folder, buying("price", START + lines), TEN)
    assert (list(marks(model)), reformulate(model).doubts) == (["price"], [])
    after = tree(folder.parent)
    return {path: after.get(path, "gone") for path, _ in before.items() ^ after.items() if not path.endswith("m.py")}


def test_files_that_were_there_are_left_as_they_were(folder):
    lines = f"""
Path('old.txt').write_text(str(price))
open({str(folder.parent / "outside.txt")!r}, 'a').write(str(price))
os.write(os.open('../outside.txt', os.O_WRONLY | os.O_TRUNC), str(price).encode())
io.FileIO('old.txt', 'w').write(str(price).encode())
json.dump([price], open('old.txt', 'w'))
np.savetxt('old.txt', [float(price)])
assert np.loadtxt('old.txt') == 3
pd.Series([price]).to_csv('out/plan.csv')
tarfile.open('old.txt', 'w').close()
logging.getLogger('own').addHandler(logging.FileHandler('old.txt'))
logging.getLogger('own').error(price)
with tempfile.NamedTemporaryFile('w', dir='.', delete=False) as draft:
    draft.write(str(price))
os.replace(draft.name, 'old.txt')
assert open('old.txt').read() == '3.0'
shutil.copy('old.txt', 'out/plan.csv')
os.symlink(os.path.abspath('../outside.txt'), 'link')
open('link', 'w').write(str(price))
os.remove('link')
for name in ('h.db', 'file:h.db?mode=rw'):
    with sqlite3.connect(name, uri=True) as db:
        db.execute('insert into prices values (?)', [price])
assert db.execute('select count(*) from prices').fetchone() == (2,)
shutil.move('out', 'previous')
shutil.rmtree('previous')
os.unlink('h.db')
"""
    assert changed(folder, lines) == {}


def test_new_files_are_those_of_the_first_run(folder):
    lines = "os.mkdir('new')\nos.chdir('new')\nopen(f'{price}.txt', 'x').write(str(price))"
    assert changed(folder, lines) == {"work/new": None, "work/new/3.0.txt": b"3.0"}


def test_every_run_starts_from_the_same_files(folder):
    lines = "os.rename('old.txt', 'read.txt')\nprice *= len(open('read.txt').read()) / 7\nos.remove('read.txt')"
    assert changed(folder, lines) == {}


@pytest.mark.skipif(not child.FORKS, reason="forks")
def test_what_a_worker_writes_is_seen_by_the_script(folder):
    lines = """
import multiprocessing
worker = multiprocessing.get_context('fork').Process(target=Path('old.txt').write_text, args=['new'])
worker.start(), worker.join()
assert Path('old.txt').read_text() == 'new'
"""
    assert changed(folder, lines) == {}


def test_a_module_that_the_script_writes_is_the_one_imported(folder):
    write(folder, {"terms.py": "factor = 9"})
    script = buying("price * terms.factor", f"{START}Path('terms.py').write_text('factor = 2')\nimport terms")
    assert "2*price" in str(load(folder, script, TEN).cost.expr).replace("price*2", "2*price")


@pytest.mark.parametrize("mode", ["wal", "persist"])
def test_a_database_that_is_left_open_leaves_no_journal(folder, mode):
    lines = f"db = sqlite3.connect('h.db')\ndb.executescript('pragma journal_mode={mode}; create table t (a)')"
    assert changed(folder, lines) == {}


def test_a_write_to_an_attached_database_is_refused(folder):
    lines = "db = sqlite3.connect(':memory:')\ndb.execute(\"attach 'h.db' as h\")\ndb.execute('delete from h.prices')"
    with pytest.raises(fo.ModelError, match="line 11: DatabaseError: not authorized"):
        changed(folder, lines)


def test_native_code_writes_no_invented_value(folder):
    lines = """
import ctypes
libc = ctypes.CDLL(None)
libc.write(libc.open(b'old.txt', os.O_WRONLY | os.O_APPEND), f' {price:.1f}'.encode(), 4)
libc.unlink(b'out/plan.csv')
"""
    if not child.FORKS or ctypes.CDLL(None).syscall(444, None, 0, 1) < 3:
        pytest.skip("needs Linux with Landlock")
    assert changed(folder, lines) == {"work/old.txt": b"earlier 3.0"}


NAMES = ["old.txt", "new.txt", "out", "out/plan.csv", "out/more", "made", "made/plan.csv"]
STEPS = {
    "write": lambda a, b: Path(a).write_text(b),
    "append": lambda a, b: Path(a).open("ab", buffering=0).write(b.encode()),  # noqa: SIM115
    "read": lambda a, b: Path(a).read_text(),
    "list": lambda a, b: sorted(os.listdir(a)),
    "mkdir": lambda a, b: os.mkdir(a),
    "rmdir": lambda a, b: os.rmdir(a),
    "remove": lambda a, b: os.remove(a),
    "rmtree": lambda a, b: shutil.rmtree(a),
    "rename": lambda a, b: os.replace(a, b),
    "copy": shutil.copy,
}


def outcomes(folder, steps):
    found = []
    with contextlib.chdir(folder):
        for step, *paths in steps:
            try:
                found.append(STEPS[step](*paths))
            except OSError:
                found.append("fails")
    return found, tree(folder)


def test_the_overlay_behaves_as_the_disk_does(tmp_path_factory):
    pick = random.Random(0).choice
    programs = [[(pick(list(STEPS)), pick(NAMES), pick(NAMES)) for _ in range(20)] for _ in range(40)]

    def fresh():
        folder = write(tmp_path_factory.mktemp("disk"), {"old.txt": "earlier"})
        return write(folder / "out", {"plan.csv": "earlier"}).parent

    def overlaid():
        found = []
        for steps in programs:
            runs.current.begin(again=True)
            with runs.current.running():
                found.append(outcomes(kept, steps))
        return found

    kept = fresh()
    assert child.call(overlaid, "The test") == [outcomes(fresh(), steps) for steps in programs]
    assert tree(kept) == tree(fresh())
