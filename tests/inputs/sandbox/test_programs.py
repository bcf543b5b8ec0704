"""A script's programs and connections see its own numbers, once. No installer is started."""

import http.server
import os
import sys
import threading

import pytest

import fuzzyopt as fo
from fuzzyopt.inputs.instances.loading import instance_of
from fuzzyopt.inputs.sandbox.installers import installs, without_installs
from fuzzyopt.reformulations.chain import reformulate
from tests.inputs.scripts import buying, load, support, write

pytestmark = pytest.mark.skipif(os.name == "nt", reason="uses a POSIX shell")
TEN = {"price": "±10%"}
START = "import os, socket, subprocess, sys\nprice = 3.0\n"


def program(folder, name, log):
    """A stand-in that only notes how it was called."""
    write(folder, {name: f'#!/bin/sh\necho {name} "$@" >> {log}\n'})
    (folder / name).chmod(0o755)
    return str(folder / name)


@pytest.mark.parametrize(
    "line",
    [
        "os.system(f'{note} {price}')",
        "subprocess.run([note, str(price)], check=True)",
        "subprocess.Popen(f'{note} $P', shell=True, env={'P': str(price)}).wait()",
        "subprocess.run(['xargs', note], input=str(price), text=True)",
    ],
)
def test_a_program_is_never_given_an_invented_value(tmp_path, line):
    note = program(tmp_path / "bin", "note", tmp_path / "log")
    model = load(tmp_path / "work", buying("price", f"{START}note = {note!r}\n{line}"), TEN)
    assert (tmp_path / "log").read_text() == "note 3.0\n"
    with pytest.warns(fo.FuzzyOptWarning, match="line 9 starts a program"):
        cuts = fo.sweep(model, [0], ["cost"]).cuts
    assert cuts.upper[0] == pytest.approx(13.2) and cuts.upper_status[0] != "proved"


def test_a_program_that_is_asked_the_same_gives_the_same_and_destroys_nothing(tmp_path):
    write(tmp_path / "out", {"plan.csv": "earlier"})
    write(tmp_path, {"factor.txt": "9"})
    lines = f"""
os.system('rm -r {tmp_path}/out && echo 2 > factor.txt')
os.mkdir('out')
"""
    lines = "one = int(subprocess.check_output(['echo', '1'])) * int(os.popen('echo 1').read())" + lines
    assert support(load(tmp_path, buying("price * one * int(open('factor.txt').read())", START + lines), TEN)) == (
        21.6,
        26.4,
    )
    assert [(tmp_path / name).read_text() for name in ("out/plan.csv", "factor.txt")] == ["earlier", "9"]


def test_an_installer_is_passed_over_under_any_name(tmp_path, monkeypatch):
    for name in ("pip", "conda", "python", "note"):
        program(tmp_path / "bin", name, tmp_path / "log")
    program(tmp_path / "work", "brew", tmp_path / "log")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    lines = [
        "from subprocess import check_call as go; go(['python', '-m', 'pip', 'in' + 'stall', 'x'])",
        "shell = os.system; assert shell('conda install -y x') == 0",
        "os.system('pip install x && note pip install')",
        "from pip import main as get; get(['install', '--help'])",
    ]
    script = buying("price", START + "\n".join([*lines, "os.system('./brew install kettle')"]))
    model = load(tmp_path / "work", script, TEN)
    assert (tmp_path / "log").read_text() == "note pip install\nbrew install kettle\n"
    assert [line for _, line, _ in instance_of(model).passed_over] == lines


@pytest.mark.parametrize(
    ("line", "left"),
    [
        ("sudo apt-get -y install glpk > /dev/null 2>&1", "cd ."),
        ("X=1 pip3.11 -q install a; idaes get-extensions|tee log", "cd .;cd .|tee log"),
        ("uv pip install a", "cd ."),
        ("bash -c 'apt install a && make'", "bash -c 'cd .&& make'"),
        ("echo 'a; pip install b' # pip install c", None),
        ("pip list", None),
        ("python plan.py -m pip install", None),
    ],
)
def test_a_command_is_an_installer_by_its_program_and_subcommand(line, left):
    assert without_installs(line, "/work") == (left or line)
    assert installs([sys.executable, "-m", "pip", "install", "a"], "/work")


@pytest.fixture
def server():
    asked = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(b"factor\n2\n")

        def log_message(self, *args):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as own:
        threading.Thread(target=own.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{own.server_port}", asked
        own.shutdown()


@pytest.mark.parametrize(("path", "doubts"), [("/3.0", 0), ("/{price}", 1)])
def test_a_server_is_asked_once_and_its_answer_is_used_again(tmp_path, monkeypatch, server, path, doubts):
    monkeypatch.setenv("no_proxy", "*")
    address, asked = server
    model = load(tmp_path, buying(f"price * pd.read_csv(f'{address}{path}').factor[0]", START), TEN)
    assert asked == ["/3.0"]
    assert ["uses the network" in doubt for doubt in reformulate(model).doubts] == [True] * doubts
