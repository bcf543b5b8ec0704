"""Batches on real processes."""

import subprocess
import sys
import time

import pandas as pd
import pytest
from typer.testing import CliRunner

import fuzzyopt as fo
from fuzzyopt.cli import app
from tests.catalogue.catalogues import contents, folder_of, here
from tests.commands import strict

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}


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
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        summary = fo.batch(folder, tmp_path / "dask", scheduler=cluster.scheduler_address, alphas=2)
    here(folder, tmp_path / "local")
    assert list(summary["status"]) == ["ok"] * 4 and contents(tmp_path / "dask") == contents(tmp_path / "local")


def test_a_cluster_with_no_workers_says_so_at_the_start_or_later(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("fuzzyopt.catalogue.dispatch._FIRST_WORKER_SECONDS", 0)
    monkeypatch.setattr("fuzzyopt.catalogue.dispatch._LOOK_SECONDS", 0.05)
    folder, local = folder_of(tmp_path / "in", 1), {"processes": False, "protocol": "tcp://", **LOOPBACK}
    with distributed.LocalCluster(n_workers=0, **local) as cluster, distributed.Client(cluster) as client:
        with pytest.raises(fo.SolverError, match="no workers"):
            fo.batch(folder, tmp_path / "out", scheduler=cluster.scheduler_address)
        staff = iter([{"a worker": 1}] * 3)
        monkeypatch.setattr(client, "nthreads", lambda: next(staff, {}))
        with pytest.raises(fo.SolverError, match="no workers"):
            fo.batch(folder, tmp_path / "out", executor=client)
        assert not list(staff)


def test_a_part_that_ran_out_of_time_is_not_ok(tmp_path):
    table = {"part": "axle", "demand": 10, "supplier": ["North", "South"], "rate": ["15 ± 2", "12 ± 1"]}
    summary = here(pd.DataFrame(table), tmp_path, model="order_splitting", time_limit=1e-6)
    assert list(summary["status"]) == ["time_limit"] and "time limit" in summary["message"][0]
