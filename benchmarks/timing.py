"""Time and memory."""

import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np


def timed(work: Callable[[int], Any], runs: int = 3, warm_up: bool = True) -> list[tuple[float, Any]]:
    """The seconds and the result of `work`, with a new key each time."""
    results = []
    for key in range(runs + warm_up):
        start = time.perf_counter()
        result = work(key)
        results.append((time.perf_counter() - start, result))
    return results[warm_up:]


def seconds(work: Callable[[int], Any]) -> float:
    return float(np.median([elapsed for elapsed, _ in timed(work)]))


def peak_megabytes() -> float:
    status = Path("/proc/self/status")  # on Linux, ru_maxrss starts from the parent's peak
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


def printed(*arguments: Any, folder: Path | None = None) -> Any:
    """The JSON that a new Python process prints."""
    command = [sys.executable, *map(str, arguments)]
    return json.loads(subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout)


def growth_of(module: str, sizes: Mapping[str, tuple[int, int]]) -> Any:
    """Seconds and the peak megabytes of a new process, for the jobs `grown(quantity, size)` of a benchmark `module`."""

    def measure(quantity: str, size: int) -> Any:
        job = f"{module}.grown({quantity!r}, {size})"
        code = f"import timing, {module}; print([timing.seconds({job}), timing.peak_megabytes()])"
        return [size, *printed("-c", code, folder=Path(__file__).parent)]

    return {quantity: [measure(quantity, size) for size in pair] for quantity, pair in sizes.items()}
