"""Run nbdev_test on every notebook, then pytest, with one job at a time on each core.

Each notebook gets its own process, so no setting leaks into the next. Much of the time goes into compiling, so the
jobs share a compilation cache. XLA's threads slow a busy machine, so each job is bound to one core where that is
possible.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from queue import SimpleQueue

from notebooks import notebooks_in

ROOT, BIN = Path(__file__).parent.parent, Path(sys.executable).parent
CORES = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else [0, 1]


def check_notebook(notebook: Path, free: SimpleQueue[int]) -> bool:
    core, start = free.get(), time.perf_counter()
    bind = ["taskset", "-c", str(core)] if shutil.which("taskset") else []
    command = [*bind, str(BIN / "nbdev_test"), "--n_workers", "0", "--path", str(notebook)]
    try:
        result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    finally:
        free.put(core)
    verdict = f"FAILED\n{result.stdout}{result.stderr}" if result.returncode else "ok"
    print(f"{notebook.name:<32}{time.perf_counter() - start:4.0f} s  {verdict}", flush=True)
    return result.returncode == 0


def main() -> int:
    free: SimpleQueue[int] = SimpleQueue()
    for core in CORES:
        free.put(core)
    with tempfile.TemporaryDirectory() as cache, ThreadPoolExecutor(len(CORES)) as pool:
        os.environ.update(
            JAX_COMPILATION_CACHE_DIR=cache, JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS="0", MPLBACKEND="agg"
        )
        notebooks = notebooks_in(ROOT / "nbs")[::-1]  # the long ones have the high numbers
        passed = list(pool.map(lambda notebook: check_notebook(notebook, free), notebooks))
        status = subprocess.run(
            [BIN / "pytest", "-q", "-n", str(min(len(CORES), 8)), "--dist", "worksteal"], cwd=ROOT
        ).returncode
    if not all(passed):
        print(f"{passed.count(False)} notebooks failed.")
    return status or not all(passed)


if __name__ == "__main__":
    sys.exit(main())
