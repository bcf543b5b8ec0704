import multiprocessing.connection
import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import fuzzyopt as fo
from fuzzyopt.processes import executor_for


def test_one_worker_is_this_process_and_a_given_executor_is_left_open():
    with executor_for(1, None) as runner:
        assert runner is None
    with ThreadPoolExecutor(1) as threads:
        with executor_for(4, threads) as runner:
            assert runner is threads
        assert threads.submit(abs, -1).result() == 1


@pytest.mark.parametrize(("workers", "executor"), [(0, None), (True, None), (1.5, None), (10**6, None), (1, 2)])
def test_what_cannot_run_work_is_refused(workers, executor):
    with pytest.raises(fo.InputError, match="executor" if executor else "workers"), executor_for(workers, executor):
        pass


@pytest.mark.filterwarnings("error")
def test_workers_use_one_thread_and_end_with_the_block_whatever_they_are_doing(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    before = set(multiprocessing.active_children())
    with executor_for(2, None) as pool:
        assert pool.submit(os.getenv, "OMP_NUM_THREADS").result() == "1"
        futures = [pool.submit(time.sleep, 3600) for _ in range(10)]
        assert futures[-1].cancel()
        workers = set(multiprocessing.active_children()) - before
    assert workers and all(multiprocessing.connection.wait([each.sentinel], 0) for each in workers)
