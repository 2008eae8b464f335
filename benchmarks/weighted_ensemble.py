"""Müller-Brown's rare time in the plane by WESTPA's weighted ensemble, with recycling to a steady state.

It gets the coordinate that ReactiveFlux starts from, in bins about 0.5 kT high, and a propagator that moves all its
walkers at once in NumPy, so that WESTPA's own bookkeeping is nearly all of its time.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from westpa.core.binning import RectilinearBinMapper
from westpa.core.propagators import WESTPropagator
from westpa.core.systems import WESTSystem

BETA = 4.0
DT = 1e-3
STEPS = 50  # between two resamplings, about the well's relaxation time
HEIGHTS = np.array([-200, -100, -170, 15]) / 28
A, B, C = np.array([[-1, -1, -6.5, 0.7], [0, 0, 11, 0.6], [-10, -10, -6.5, 0.7]])
CENTRES = np.array([[1, 0, -0.5, -1], [0, 0.5, 1.5, 1]])
SETTINGS = """
west:
  system: {driver: weighted_ensemble.Ensemble}
  propagation: {max_total_iterations: %d, propagator: weighted_ensemble.Steps, gen_istates: false, block_size: 10000}
  data: {west_data_file: west.h5}
"""


def forces(x: Any) -> Any:
    u, v = x.T[:, :, None] - CENTRES[:, None]
    terms = HEIGHTS * np.exp(A * u**2 + B * u * v + C * v**2)
    return -np.c_[np.sum(terms * (2 * A * u + B * v), axis=1), np.sum(terms * (B * u + 2 * C * v), axis=1)]


def radius(x: Any) -> Any:
    """It is 1 on the target's boundary."""
    return np.linalg.norm((x - (-0.1, 0.47)) / (0.4, 0.2), axis=-1)


class Steps(WESTPropagator):  # type: ignore[misc]
    random = np.random.default_rng(int(os.environ.get("ENSEMBLE_SEED", 0)))

    def get_pcoord(self, state: Any) -> None:
        state.pcoord = np.array([radius(np.array([-0.55, 1.45])), -0.55, 1.45])

    def propagate(self, segments: Any) -> Any:
        x = np.array([segment.pcoord[0, 1:] for segment in segments])
        for _ in range(STEPS):
            step = DT * forces(x) + np.sqrt(2 * DT / BETA) * self.random.normal(size=x.shape)
            x = x + (radius(x) > 1)[:, None] * step
        for segment, end in zip(segments, np.c_[radius(x), x]):
            segment.pcoord[1] = end
            segment.status = segment.SEG_STATUS_COMPLETE
        return segments


class Ensemble(WESTSystem):  # type: ignore[misc]
    def initialize(self) -> None:
        self.pcoord_ndim = 3
        self.pcoord_len = 2
        self.pcoord_dtype = np.float32
        self.bin_mapper = RectilinearBinMapper([[0, *np.linspace(1, 5, 29), np.inf], *[[-np.inf, np.inf]] * 2])
        self.bin_target_counts = np.full(self.bin_mapper.nbins, 8)


def arrivals(seed: int, iterations: int) -> tuple[Any, float]:
    """The flux into the target in each iteration, and the seconds that they took."""
    tools = Path(sys.executable).parent
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parent), "ENSEMBLE_SEED": str(seed)}
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "west.cfg").write_text(SETTINGS % iterations)
        options: dict[str, Any] = {"cwd": folder, "env": environment, "check": True, "stdout": subprocess.DEVNULL}
        subprocess.run([tools / "w_init", "--bstate", "well,1", "--tstate", "end,0.5,0,0", "--serial"], **options)
        start = time.perf_counter()
        subprocess.run([tools / "w_run", "--serial"], **options)
        seconds = time.perf_counter() - start
        with h5py.File(Path(folder, "west.h5")) as file:
            rounds = list(file["iterations"].values())[:iterations]
            weights = [each["seg_index"]["weight"] @ (each["pcoord"][:, 1, 0] < 1) for each in rounds]
    return np.array(weights) / (STEPS * DT), seconds
