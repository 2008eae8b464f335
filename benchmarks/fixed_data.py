"""Three losses and the interval, on fixed data: the table of "Choosing a loss". Name sections to run only those."""

import time
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import scipy
from recording import run

import gosde_nb as go
from gosde_nb._core.arrays import Array, Floats
from gosde_nb._core.compiling import one_question
from gosde_nb._core.doubt import gathered_warnings
from gosde_nb._core.evaluation import evaluate
from gosde_nb.learning.certification import Certificate
from gosde_nb.losses.interface import Evidence, Terms
from gosde_nb.losses.least_squares import tried, with_values
from gosde_nb.losses.teacher import EXACT
from gosde_nb.problem.goals import Goal
from gosde_nb.problem.references import all_forces
from gosde_nb.problem.systems import System, flatten
from gosde_nb.solvers.interface import Moments, Solver
from gosde_nb.studies.setups import slide

DRAWS = {1: 30, 2: 10}  # by the number of coordinates
NOISE = 0.3  # of the root mean square of the forces drawn
HEAT = 3.0  # "hot" data are at this many times the temperature
SETUPS = list(product(("small", "adequate"), ("clean", "noisy"), ("uniform", "hot", "Gibbs", "one well")))
NO_MEAN = 99.0  # the log error of a fit whose time is too long to compute
FIRST_STEP = 0.2  # of L-BFGS, which raises H by 2%
LBFGS = {"gtol": 0.02 * FIRST_STEP, "ftol": 1e-4, "maxfun": 30}  # it ends with about 0.1% of the loss left to gain


class Case(NamedTuple):
    reference: System
    goal: Goal
    mesh: go.FEM  # one box and one mesh serve the reference and every fit
    region: go.Box  # of the uniform data
    rows: int
    adequate: Any
    small: Any


def gaussians(lo: Any, hi: Any, counts: tuple[int, ...]) -> Callable[[Array], Array]:
    """Gaussians at the middles of the cells of a grid, each as wide as its cell."""
    widths = (np.array(hi) - lo) / counts
    centres = lo + widths * (np.array(list(np.ndindex(counts))) + 0.5)
    return lambda x: jnp.exp(-jnp.sum(((x - centres) / widths) ** 2, axis=1) / 2)


def quartic(c: Array, x: Array) -> Array:
    return x[0] * jnp.polyval(c, x[0])


QUARTIC = go.Parametric(quartic, np.zeros(4))
EXIT = go.FirstExit(go.Interval(-np.inf, 1), x0=-1)
LINE = go.FEM(go.Box([-3.0], [1.2]), cells=80)


def double_well_case() -> Case:
    bumps = gaussians([-1.8], [1.8], (3,))
    small = go.Parametric(lambda c, x: c @ bumps(x) + x[0] ** 4 / 2, np.zeros(3))
    return Case(go.Overdamped(go.DoubleWell(0.5)), EXIT, LINE, go.Box([-1.8], [1.8]), 60, QUARTIC, small)


def mixture_case() -> Case:
    family = go.GaussianMixture(widths=(0.75, 0.75))
    return Case(go.Overdamped(go.GaussianMixture()), EXIT, LINE, go.Box([-1.8], [1.8]), 60, family, QUARTIC)


def muller_brown_terms(heights: Array, x: Array) -> Array:
    u = x[0] - np.array([1, 0, -0.5, -1])
    v = x[1] - np.array([0, 0.5, 1.5, 1])
    forms = np.array([[-1, -1, -6.5, 0.7], [0, 0, 11, 0.6], [-10, -10, -6.5, 0.7]])
    return heights @ jnp.exp(forms[0] * u**2 + forms[1] * u * v + forms[2] * v**2)


def muller_brown_case() -> Case:
    region = go.Box([-1.6, -0.3], [1.0, 2.1])
    bumps = gaussians(region.lo, region.hi, (5, 5))
    small = go.Parametric(lambda c, x: c @ bumps(x) + jnp.sum((x - np.array([-0.3, 0.8])) ** 2) ** 2, np.zeros(25))
    goal = go.FirstHit(go.Ellipse((-0.1, 0.47), (0.4, 0.2)), x0=(-0.55, 1.45))
    mesh = go.FEM(go.Box([-2.8, -0.9], [1.4, 2.7]), cells=(28, 24))
    adequate = go.Parametric(muller_brown_terms, np.zeros(4))
    return Case(go.Overdamped(go.MullerBrown(1 / 28)), goal, mesh, region, 150, adequate, small)


def maier_stein_drift(x: Array) -> Array:
    return jnp.array([x[0] - x[0] ** 3 - 10 * x[0] * x[1] ** 2, -(1 + x[0] ** 2) * x[1]])


def cubic(c: Array, x: Array) -> Array:
    return c @ jnp.array([x[0] ** i * x[1] ** j for i in range(4) for j in range(4 - i)])


def maier_stein_case() -> Case:
    region = go.Box([-1.5, -0.7], [1.5, 0.7])
    bumps = gaussians(region.lo, region.hi, (4, 2))
    small = go.Parametric(lambda c, x: c @ bumps(x) - x * (x @ x) / 2, np.zeros((2, 8)))
    goal = go.FirstExit(go.HalfSpace((1, 0), 0.5), x0=(-1, 0))
    mesh = go.FEM(go.Box([-1.8, -1.0], [0.6, 1.0]), cells=(24, 20))
    adequate = go.Parametric(cubic, np.zeros((2, 10)))
    return Case(go.SDE(maier_stein_drift, 0.1**0.5), goal, mesh, region, 150, adequate, small)


@cache
def pool(make: Callable[[], Case], kind: str) -> Floats:
    """Many states of one kind, from which each draw takes a few."""
    case = make()
    if kind == "uniform":
        return np.random.default_rng(0).uniform(case.region.lo, case.region.hi, (50_000, len(case.goal.x0)))
    if kind == "one well":
        slid = np.r_[[case.goal.x0], pool(make, "Gibbs")]
        for _ in range(20):
            slid = evaluate(slide, case.reference, slid)
        return pool(make, "Gibbs")[np.linalg.norm(slid[1:] - slid[0], axis=1) < 0.2]
    system = case.reference.heated(HEAT if kind == "hot" else 1)
    return np.asarray(go.sample_invariant(system, 50_000, x0=case.goal.x0, dt=0.002, steps=3 * 10**7), float)


def drawn(reference: System, states: Floats, size: int, noise: float, draw: int) -> go.Dataset:
    random = np.random.default_rng(draw)
    states = states[random.choice(len(states), size, replace=False)]
    forces = all_forces(reference, states)
    return go.Dataset(states, forces + noise * np.sqrt(np.mean(forces**2)) * random.normal(size=forces.shape))


def papers_fit(start: System, matched: System, loss: go.GoalOriented, data: go.Dataset) -> System:
    """The least of the paper's loss, which the default optimiser would take hundreds of solves to approach.

    L-BFGS minimises its logarithm, in coordinates in which the factor H is round. It begins at the `matched` forces, or
    as near to them on the way from `start` as the loss has a value."""
    evidence = Evidence(data, None)
    forces = go.ForceMatching().terms(matched, evidence, 0)
    assert forces.curvature is not None
    curvature = forces.curvature()
    if forces.value < EXACT**2 * curvature.size:  # then H = 0, and the loss can be no less
        return matched
    curvatures, axes = np.linalg.eigh(curvature.matrix / forces.value)
    axes = FIRST_STEP * axes / np.sqrt(curvatures.clip(1e-12 * curvatures.max()))

    def objective(values: Floats) -> Terms:
        return loss.terms(with_values(start, values), evidence, 0)

    def logarithm(move: Floats) -> tuple[float, Floats]:
        terms = tried(objective, first + axes @ move)
        return (np.log(terms.value), terms.gradient @ axes / terms.value) if terms else (1e3, 0 * move)

    ends = flatten(start.model), flatten(matched.model)
    candidates = (ends[0] + share * (ends[1] - ends[0]) for share in (1, 0.3, 0.1, 0.01))
    first = next((values for values in candidates if tried(objective, values)), ends[0])
    found = scipy.optimize.minimize(logarithm, 0 * first, jac=True, method="L-BFGS-B", options=LBFGS)
    return with_values(start, first + axes @ found.x)


def one_draw(start: System, data: go.Dataset, goal: Goal, solver: Solver, truth: Moments) -> dict[str, Any]:
    """The signed log error of each loss, and the certificate."""
    with gathered_warnings(repeat=False) as messages:
        fits = {"ours": go.fit(start, go.GoalMatching(goal, solver), data, progress=False).sde}
    fits["force"] = go.fit(start, go.ForceMatching(), data, progress=False).sde
    fits["paper"] = papers_fit(start, fits["force"], go.GoalOriented(goal, solver, truth.second), data)
    errors = {name: log_error(sde, goal, solver, truth.mean) for name, sde in fits.items()}
    return errors | {"warned": int(bool(messages)), "certificate": go.certify(fits["ours"], data, goal, solver)}


def log_error(sde: System, goal: Goal, solver: Solver, truth: float) -> float:
    try:
        return round(float(np.log(go.moments(sde, goal, solver).mean / truth)), 4)
    except go.NumericalError:
        return NO_MEAN


def verdict_on(certificate: Certificate, truth: float) -> dict[str, Any]:
    low, high = certificate.interval
    width = min(np.log(high / low) / 2, NO_MEAN) if low else NO_MEAN
    return {"reliable": int(certificate.reliable), "held": int(low <= truth <= high), "width": round(width, 3)}


@cache
def posed(make: Callable[[], Case]) -> tuple[Case, Solver, Moments, float]:
    """The case, its kept mesh, the reference's moments on that mesh, and its true mean."""
    case = make()
    solver = case.mesh.adapted(case.reference, case.goal)
    exact = go.moments(case.reference, case.goal, go.FEM()).mean
    return case, solver, go.moments(case.reference, case.goal, solver), exact


def draw_of(make: Callable[[], Case], setup: tuple[str, str, str], draw: int) -> dict[str, Any]:
    case, solver, truth, exact = posed(make)
    model, forces, kind = setup
    data = drawn(case.reference, pool(make, kind), case.rows, NOISE * (forces == "noisy"), draw)
    row = one_draw(case.reference.with_model(getattr(case, model)), data, case.goal, solver, truth)
    verdict = verdict_on(row.pop("certificate"), exact)
    return row | verdict


def columns_of(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    return {name: [row[name] for row in rows] for name in rows[0]}


def table_of(make: Callable[[], Case]) -> dict[str, Any]:
    with one_question(), gathered_warnings(repeat=False):
        draws = range(DRAWS[len(make().goal.x0)])
        rows = {", ".join(setup): columns_of([draw_of(make, setup, draw) for draw in draws]) for setup in SETUPS}
    return {"rows": rows}


def double_well() -> dict[str, Any]:
    return table_of(double_well_case)


def mixture() -> dict[str, Any]:
    return table_of(mixture_case)


def muller_brown() -> dict[str, Any]:
    return table_of(muller_brown_case)


def maier_stein() -> dict[str, Any]:
    return table_of(maier_stein_case)


def from_data(start: System, data: Any, goal: Goal, solver: Solver, error: Any, truth: float) -> dict[str, Any]:
    """A row without the paper's loss, which with many paths is too dear."""
    began = time.process_time()
    with gathered_warnings(repeat=False) as messages:
        ours = go.fit(start, go.GoalMatching(goal, solver), data, progress=False).sde
    row = verdict_on(go.certify(ours, data, goal, solver), truth)
    row |= {"warned": int(bool(messages)), "seconds": time.process_time() - began}
    return row | {"force": error(go.fit(start, go.ForceMatching(), data, progress=False).sde), "ours": error(ours)}


def with_springs(c: Array, x: Array) -> Array:
    return quartic(c[:4], x) + c[4:] @ x[1:] ** 2


def ten_dimensions() -> dict[str, Any]:
    """The mixture beside nine springs. The fits separate too, so one dimension scores them exactly."""
    case, line, truth, exact = posed(mixture_case)
    stiffness = np.linspace(1, 3, 9)
    reference = go.Overdamped(lambda x: case.reference.model(x[:1]) + stiffness @ x[1:] ** 2 / 2)
    goal = go.FirstExit(go.HalfSpace(np.eye(10)[0], 1), x0=-np.eye(10)[0])
    start = go.Overdamped(go.Parametric(with_springs, np.zeros(13)))

    def error(sde: System) -> float:
        return log_error(go.Overdamped(go.Parametric(quartic, flatten(sde.model)[:4])), EXIT, line, truth.mean)

    random = np.random.default_rng(0)
    states = np.c_[random.uniform(-1.8, 1.8, 10_000), random.normal(size=(10_000, 9)) / np.sqrt(stiffness)]
    with one_question(), gathered_warnings(repeat=False):
        sets = (drawn(reference, states, 100, 0, draw) for draw in range(2))
        return columns_of([from_data(start, data, goal, go.MonteCarlo(200, 0.01), error, exact) for data in sets])


if __name__ == "__main__":
    run("fixed_data", [double_well, mixture, muller_brown, maier_stein, ten_dimensions])
