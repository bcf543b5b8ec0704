"""Batches on real processes."""

import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

import fuzzyopt as fo
from fuzzyopt.cli import app
from tests.catalogue.catalogues import contents, folder_of, here
from tests.commands import strict


def test_a_killed_batch_resumes_and_loses_nothing(tmp_path):
    folder, out = folder_of(tmp_path / "in", 5), tmp_path / "out"
    (folder / "stall_3").touch()
    command = [sys.executable, "-m", "fuzzyopt", "batch", folder, "--out", out, "--workers", "1", "--alphas", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as batch:
        try:
            while len(list(out.glob("parts/p*.json"))) < 2:
                assert batch.poll() is None, batch.stderr.read()
                time.sleep(0.05)
            batch.kill()
            # The stalled worker holds the pipe open, so this returns only if it has gone with its parent.
            batch.communicate(timeout=120)
        finally:
            batch.kill()
            (folder / "stall_3").unlink()
    finished = {path: path.stat().st_mtime_ns for path in out.glob("parts/p*.json")}

    assert here(folder, out).attrs["resumed"] == len(finished) == 2
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    here(folder, tmp_path / "unbroken")
    assert contents(out) == contents(tmp_path / "unbroken")


def test_a_part_that_kills_its_worker_fails_alone_and_is_tried_again(tmp_path):
    folder, out = folder_of(tmp_path / "in", 3), tmp_path / "out"
    (folder / "crash_3").touch()
    arguments = ["batch", str(folder), "--out", str(out), "--workers", "2", "--alphas", "2"]
    result = CliRunner().invoke(app, [*arguments, "--json"])
    assert [part["status"] for part in strict.loads(result.stdout)["parts"]] == ["ok", "ok", "failed"]
    assert result.exit_code == 4 and "Error in part 'p3': Its worker died twice" in result.stderr

    (folder / "crash_3").unlink()
    assert here(folder, out).attrs["resumed"] == 2
    assert "3 ok. 0 solved now, 3 already up to date." in CliRunner().invoke(app, arguments).stdout
    here(folder, tmp_path / "serial")
    assert contents(out) == contents(tmp_path / "serial")


def test_a_dask_cluster_gives_the_same_files(tmp_path):
    distributed = pytest.importorskip("distributed")
    folder = folder_of(tmp_path / "in", 4)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        summary = fo.batch(folder, tmp_path / "dask", scheduler=cluster.scheduler_address, alphas=2)
    here(folder, tmp_path / "local")
    assert list(summary["status"]) == ["ok"] * 4 and contents(tmp_path / "dask") == contents(tmp_path / "local")
