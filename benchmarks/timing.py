"""Time and memory."""

import resource
import time
from collections.abc import Callable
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
