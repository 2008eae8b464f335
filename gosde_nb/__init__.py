"""Goal-oriented learning of stochastic differential equations.

The names in `__all__` are the public interface, and stay compatible. The modules behind them are exported from the
notebooks in `nbs/`, and may change.
"""

__version__ = "0.1.0"

from .atoms import ASEReference, beta_from_kelvin
from .certification import certify
from .conventions import AccuracyWarning, NumericalError
from .datasets import Dataset, Paths
from .divergences import divergence
from .error_bounds import bounds
from .fem import FEM
from .goal_oriented import GoalOriented
from .goals import FirstExit, FirstHit, TimeIntegral
from .invariant import sample_invariant
from .losses import EnergyMatching, ForceMatching, RelativeEntropyRate
from .monte_carlo import MonteCarlo, sample_paths
from .networks import MLP, DistanceMLP
from .other_losses import MaximumMeanDiscrepancy, ObservableMatching, PathLikelihood
from .potentials import DoubleWell, GaussianMixture, MullerBrown
from .readers import read_dataset
from .refinement import refine
from .regions import Ball, Box, DihedralRange, DistanceRange, Ellipse, HalfSpace, Interval, LevelSet
from .saving import load, save
from .solvers import gradients, moments
from .systems import SDE, Overdamped, Parametric, Underdamped
from .training import fit

__all__ = [
    "ASEReference",
    "AccuracyWarning",
    "Ball",
    "Box",
    "Dataset",
    "DihedralRange",
    "DistanceMLP",
    "DistanceRange",
    "DoubleWell",
    "Ellipse",
    "EnergyMatching",
    "FEM",
    "FirstExit",
    "FirstHit",
    "ForceMatching",
    "GaussianMixture",
    "GoalOriented",
    "HalfSpace",
    "Interval",
    "LevelSet",
    "MLP",
    "MaximumMeanDiscrepancy",
    "MonteCarlo",
    "MullerBrown",
    "NumericalError",
    "ObservableMatching",
    "Overdamped",
    "Parametric",
    "PathLikelihood",
    "Paths",
    "RelativeEntropyRate",
    "SDE",
    "TimeIntegral",
    "Underdamped",
    "beta_from_kelvin",
    "bounds",
    "certify",
    "divergence",
    "fit",
    "gradients",
    "load",
    "moments",
    "read_dataset",
    "refine",
    "sample_invariant",
    "sample_paths",
    "save",
]
