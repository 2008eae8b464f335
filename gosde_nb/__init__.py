"""Goal-oriented learning of stochastic differential equations.

The names in `__all__` are the public interface, and stay compatible. The modules behind them are exported from the
notebooks in `nbs/`, and may change.
"""

__version__ = "0.1.0"

from ._core.doubt import AccuracyWarning, NumericalError
from .atoms import atomic_network  # noqa: F401  (stored files may hold one)
from .atoms import atomistics  # noqa: F401  (it registers what atoms add to a map)
from .atoms.atomic_potential import AtomicPotential
from .atoms.atomic_system import atomic_system
from .atoms.calculators import ASEReference, beta_from_kelvin
from .io.read_paths import read_paths
from .io.readers import read_dataset
from .io.saving import load, save
from .learning.arrhenius import arrhenius
from .learning.certification import certify
from .learning.refinement import refine
from .learning.training import fit
from .losses.entropy_rate import RelativeEntropyRate
from .losses.goal_matching import GoalMatching
from .losses.goal_oriented import GoalOriented
from .losses.matching import EnergyMatching, ForceMatching
from .losses.other_losses import MaximumMeanDiscrepancy, ObservableMatching, PathLikelihood
from .atoms.atom_regions import DihedralRange, DisplacementRange, DistanceDifferenceRange, DistanceRange
from .problem.datasets import Dataset, Paths
from .problem.goals import Escape, FirstExit, FirstHit, HitsBefore, TimeIntegral
from .problem.networks import MLP, DistanceMLP, DriftMLP
from .problem.potentials import DoubleWell, GaussianMixture, MullerBrown
from .problem.regions import Ball, Box, Ellipse, HalfSpace, Interval, LevelSet
from .problem.systems import SDE, Overdamped, Parametric, Underdamped
from .rates import verbs  # noqa: F401  (it registers the loop for atoms)
from .rates.rate import rate
from .solvers.fem.fem import FEM
from .solvers.flux.reactive_flux import ReactiveFlux
from .solvers.harmonic import Harmonic
from .solvers.interface import gradients, moments
from .solvers.paths.invariant import sample_invariant
from .solvers.paths.monte_carlo import MonteCarlo, sample_paths
from .theory.divergences import divergence
from .theory.error_bounds import bounds

__all__ = [
    "ASEReference",
    "AccuracyWarning",
    "AtomicPotential",
    "Ball",
    "Box",
    "Dataset",
    "DihedralRange",
    "DisplacementRange",
    "DistanceDifferenceRange",
    "DistanceMLP",
    "DistanceRange",
    "DoubleWell",
    "DriftMLP",
    "Ellipse",
    "EnergyMatching",
    "Escape",
    "FEM",
    "FirstExit",
    "FirstHit",
    "ForceMatching",
    "GaussianMixture",
    "GoalMatching",
    "GoalOriented",
    "HalfSpace",
    "Harmonic",
    "HitsBefore",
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
    "ReactiveFlux",
    "RelativeEntropyRate",
    "SDE",
    "TimeIntegral",
    "Underdamped",
    "arrhenius",
    "atomic_system",
    "beta_from_kelvin",
    "bounds",
    "certify",
    "divergence",
    "fit",
    "gradients",
    "load",
    "moments",
    "rate",
    "read_dataset",
    "read_paths",
    "refine",
    "sample_invariant",
    "sample_paths",
    "save",
]
