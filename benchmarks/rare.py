"""How good are ReactiveFlux, its certificate, and refine with it?"""

import time
import warnings
from typing import Any

import jax.numpy as jnp
import numpy as np
import systems
from recording import cores, run
from systems import Case

import gosde_nb as go
from gosde_nb.problem.references import Ledger


def solved(case: Case, key: int, tolerance: float) -> dict[str, Any]:
    start = time.perf_counter()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", go.AccuracyWarning)
        found = go.ReactiveFlux(case.dt, tolerance=tolerance).solve(case.sde, case.goal, key)
    row = {"mean": found.moments.mean, "stderr": found.moments.stderr, "truth": case.truth, "error": case.error}
    return row | {"steps": found.steps, "seconds": time.perf_counter() - start, "warnings": len(caught)}


def known() -> Any:
    """One solve of each system whose time is known."""
    cases = {f"Müller-Brown in 10-D, β = {beta}": systems.hidden(beta) for beta in (2, 4, 7)}
    cases |= {f"Double well with inertia, friction {each:g}": systems.inertial(each) for each in (0.1, 1.0, 10.0)}
    cases |= {"Two channels": systems.two_channels(), "A deep intermediate": systems.intermediate()}
    return {name: solved(case, 0, 0.03) for name, case in cases.items()}


def discs() -> Any:
    return {"Seven discs": solved(systems.discs(), 0, 0.07)}


def calibration() -> Any:
    """Forty keys on each of two systems."""
    cases = {"Müller-Brown in 10-D, β = 4": systems.hidden(4), "Two channels": systems.two_channels()}
    rows = {name: [solved(case, key, 0.05) for key in range(40)] for name, case in cases.items()}
    return {name: [(row["mean"] - row["truth"]) / row["stderr"] for row in each] for name, each in rows.items()}


def with_error(params: Any, x: Any) -> Any:
    """A potential, plus waves, plus a bump."""
    model, amplitudes, frequencies, phases, height, centre = params
    return model(x) + jnp.cos(frequencies @ x + phases) @ amplitudes + height * jnp.exp(-8 * jnp.sum((x - centre) ** 2))


def perturbed(case: Case, random: np.random.Generator, blocked: bool) -> tuple[Any, float]:
    """A surrogate with eight random waves, and their size in kT. It may also block the ring's lower channel."""
    dim = len(case.sde.position(case.goal.x0))
    size, length = np.exp(random.uniform(np.log([0.05, 0.2]), np.log([2.0, 1.0])))
    waves = size / 2 / case.sde.beta * random.normal(size=8), random.normal(size=(8, dim)) / length
    bump = np.array(blocked * random.uniform(4, 12) / case.sde.beta), -np.eye(dim)[-1]
    params = case.sde.model, *waves, random.uniform(0, 2 * np.pi, 8), *bump
    return case.sde.with_model(go.Parametric(with_error, params)), size


def coverage() -> Any:
    """Certify 108 random surrogates with 200 calls each. Times are shares of the truth."""
    ring = systems.two_channels()
    cases = {
        "Müller-Brown in 10-D": (systems.hidden(4), 24),
        "Two channels": (ring, 18),
        "Two channels, the lower blocked": (ring, 12),
        "Inertia, friction 0.1": (systems.inertial(0.1), 18),
        "Inertia, friction 1": (systems.inertial(1.0), 18),
        "Inertia, friction 10": (systems.inertial(10.0), 18),
    }
    random = np.random.default_rng(0)
    results = {}
    for name, (case, count) in cases.items():
        rows = []
        for key in range(count):
            surrogate, size = perturbed(case, random, "blocked" in name)
            solver = go.ReactiveFlux(case.dt, tolerance=0.06, max_steps=3e7)
            try:
                found = go.certify(surrogate, case.sde, case.goal, solver, budget=200, key=key)
            except go.NumericalError:
                rows.append([size, np.nan, 0, np.inf, False])
                continue
            rows.append([size, *np.array([found.uncorrected, *found.interval]) / case.truth, found.reliable])
        results[name] = dict(zip(("size", "uncorrected", "low", "high", "reliable"), zip(*rows)))
        print(name, np.array(rows).round(2), flush=True)
    return results


def well_data(sde: Any, x0: Any, size: int, spread: float, key: int) -> go.Dataset:
    ledger = Ledger(sde)
    states = np.random.default_rng(key).normal(x0, spread, (size, len(x0)))
    ledger.forces(states)
    return go.Dataset(states, *ledger.lookup(states))


def plane() -> Any:
    """The error of Müller-Brown's time with FEM, from 30 calls in one well and 220 more."""
    truth = go.Overdamped(go.MullerBrown(1 / 28))
    exact = go.moments(truth, systems.PLANE_GOAL, go.FEM()).mean
    errors: dict[str, list[float]] = {"energies and forces": [], "forces alone": []}
    for key in range(10):
        data = well_data(truth, systems.PLANE_GOAL.x0, 30, 0.1, key)
        bare = go.Dataset(data.states, data.forces)
        for name, given, reference in zip(errors, (data, bare), (truth, lambda x: Ledger(truth).forces(x[None])[0])):
            network = go.Overdamped(go.MLP.for_data(given, key=key))
            found = go.refine(network, reference, systems.PLANE_GOAL, go.FEM(), budget=220, data=given, key=key)
            errors[name].append(go.moments(found.sde, systems.PLANE_GOAL, go.FEM()).mean / exact - 1)
        print(errors, flush=True)
    return errors


def ten_dimensions() -> Any:
    """Müller-Brown in 10-D at β = 4: 100 calls in one well, 1,100 to refine and 300 to certify."""
    case = systems.hidden(4)
    solver = go.ReactiveFlux(case.dt)
    rows = []
    for key in range(10):
        start = time.perf_counter()
        data = well_data(case.sde, case.goal.x0, 100, 0.07, key)
        network = go.Overdamped(go.MLP.for_data(data, key=key), case.sde.beta)
        refined = go.refine(network, case.sde, case.goal, solver, budget=1100, data=data, key=key)
        found = go.certify(refined.sde, case.sde, case.goal, solver, budget=300, key=key)
        row = {"interval": list(np.array(found.interval) / case.truth), "reliable": found.reliable}
        rows.append(row | {"seconds": time.perf_counter() - start, "cores": cores()})
        print(rows[-1], flush=True)
    return rows


if __name__ == "__main__":
    warnings.simplefilter("ignore", go.AccuracyWarning)  # bad surrogates are part of the experiment
    run("rare", [known, discs, calibration, coverage, plane, ten_dimensions])
