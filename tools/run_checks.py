"""Run nbdev's test of every notebook, then pytest, with one job at a time on each core.

Each notebook gets its own process, so no setting leaks into the next. The processes are forked after the imports, and
share a compilation cache. XLA's threads slow a busy machine, so each job is bound to one core where that is possible.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from queue import SimpleQueue

from notebooks import notebooks_in

ROOT, BIN = Path(__file__).parent.parent, Path(sys.executable).parent
CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else [0, 1]
PROCESSES = multiprocessing.get_context("forkserver")
PRELOADED = ["gosde_nb", "nbdev.test", "matplotlib.pyplot", "scipy.optimize", "scipy.sparse.linalg", "skfem", "optax"]
RUN_BY_PYTEST = ["01_your_own_system", "08_channels", "17_corrections", "19_command_line"]  # in tests/test_guides.py


def test_on(core: int, notebook: Path) -> None:
    from nbdev.test import test_nb

    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {core})
    passed, _ = test_nb(notebook, skip_flags=["slow"])
    os._exit(not passed)


def check_notebook(notebook: Path, free: SimpleQueue[int]) -> bool:
    if "import TBLite" in notebook.read_text(encoding="utf-8") and not find_spec("tblite"):
        print(f"{notebook.name:<32}skipped, since tblite is not installed", flush=True)
        return True
    core = free.get()
    start = time.perf_counter()
    process = PROCESSES.Process(target=test_on, args=(core, notebook))
    process.start()
    process.join(timeout=600)
    passed = process.exitcode == 0
    process.kill()
    free.put(core)
    print(f"{notebook.name:<32}{time.perf_counter() - start:4.0f} s  {'ok' if passed else 'FAILED'}", flush=True)
    return passed


def main() -> int:
    free: SimpleQueue[int] = SimpleQueue()
    for core in CORES:
        free.put(core)
    PROCESSES.set_forkserver_preload(PRELOADED)
    with tempfile.TemporaryDirectory() as cache, ThreadPoolExecutor(len(CORES)) as pool:
        os.environ.update(JAX_COMPILATION_CACHE_DIR=cache, JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS="0")
        os.environ.update(MPLBACKEND="agg", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
        notebooks = notebooks_in(ROOT / "nbs")[::-1]  # the long ones have the high numbers
        notebooks = [notebook for notebook in notebooks if notebook.stem not in RUN_BY_PYTEST]
        passed = list(pool.map(lambda notebook: check_notebook(notebook, free), notebooks))
        options = ["-q", "-m", "not heavy", "-n", str(min(len(CORES), 8)), "--dist", "worksteal"]
        status = subprocess.run([BIN / "pytest", *options], cwd=ROOT).returncode
    if not all(passed):
        print(f"{passed.count(False)} notebooks failed.")
    return status or not all(passed)


if __name__ == "__main__":
    sys.exit(main())
