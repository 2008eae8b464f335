import os

import pytest

os.environ["MPLBACKEND"] = "agg"
ALL_CORES = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
if ALL_CORES and (worker := os.environ.get("PYTEST_XDIST_WORKER")):  # XLA's threads slow a busy machine
    os.sched_setaffinity(0, {sorted(ALL_CORES)[int(worker[2:]) % len(ALL_CORES)]})


@pytest.fixture
def x64():
    import jax

    with jax.enable_x64(True):
        yield
