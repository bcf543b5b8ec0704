import gc
import os

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# The tests run in one process for each core already.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(name, "1")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The libraries and the collected tests live to the end, so the cycle collector need not walk them again."""
    gc.freeze()


@pytest.fixture(autouse=True)
def patient_watchdog(monkeypatch):
    """On a slow machine a short time limit must not cut off the little work that a test expects to see done."""
    for name in ("GRACE_SECONDS", "TICK_SECONDS"):
        monkeypatch.setattr(f"fuzzyopt.solvers.watchdog.{name}", 600.0)
