"""Intervals from records of random systems: the tables of "From a trajectory". Name sections to run only those."""

import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from recording import run

import gosde_nb as go
from gosde_nb._core.arrays import Floats
from gosde_nb._core.doubt import gathered_warnings
from gosde_nb.losses.record_cover import Waits
from gosde_nb.problem.series import TimedPaths

DRAWS = {1: 40, 2: 15}  # a row, by the number of coordinates
PEER_DRAWS = 8
FIRST_SEED = 1000
TRACKS = 100
STEP = 1e-3  # of the simulation; the wells relax in about 0.05


class Setting(NamedTuple):
    varying: float = 0.0  # the largest amplitude of log σ²
    blur: float = 0.0
    every: int = 10  # steps between two records
    records: int = 500  # in a track
    missing: float = 0.0
    coupling: float = 0.0  # to a coordinate that has a tenth of the mobility, and is not recorded


ROWS = {
    "clean": Setting(),
    "varying noise": Setting(varying=0.7),
    "blurred": Setting(varying=0.35, blur=0.1),  # a step's own noise is 0.14
    "coarse": Setting(varying=0.35, every=30),
    "gaps": Setting(varying=0.35, missing=0.2),
    "hidden": Setting(coupling=3.0),
}


def drift(c: Any, x: Any, xp: Any = jnp) -> Any:
    """A tilted double well with two bumps. A second coordinate bends the valley, and adds a circulation."""
    along = -4 * c["height"] * x[0] * (x[0] ** 2 - 1) + c["tilt"]
    for size, place in zip(c["bumps"], c["places"]):
        along = along + size * (x[0] - place) / 0.09 * xp.exp(-((x[0] - place) ** 2) / 0.18)
    if len(x) == 1:
        return along[None]
    across = -c["spring"] * (x[1] - c["bend"] * x[0] ** 2)
    along = along - 2 * c["bend"] * x[0] * across
    return xp.stack([along + c["curl"] * across, across - c["curl"] * along])


def sigma(c: Any, x: Any, xp: Any = jnp) -> Any:
    waves = [
        c["swing"][i] * xp.sin(c["waves"][i] * x[0] + x[-1] * (len(x) - 1) + c["phases"][i]) for i in range(len(x))
    ]
    return 2**0.5 * xp.exp(xp.stack(waves) / 2)


def random_system(random: np.random.Generator, setting: Setting) -> dict[str, Floats]:
    ranges = {"height": (1.5, 3), "tilt": (-0.5, 0.5), "spring": (5, 15), "bend": (-0.4, 0.4), "curl": (-0.4, 0.4)}
    pairs = {"bumps": (-0.7, 0.7), "places": (-1, 1), "waves": (1, 4), "phases": (0, 6.3), "swing": (0.5, 1)}
    c = {name: np.array(random.uniform(*ends)) for name, ends in ranges.items()}
    c |= {name: random.uniform(*ends, 2) for name, ends in pairs.items()}
    return c | {"swing": setting.varying * c["swing"]}


def recorded(c: Any, x: Floats, setting: Setting, random: np.random.Generator, push: Any = drift) -> go.Paths:
    """Tracks from the columns of `x`."""
    hidden, records = x[0], []
    for step in range(setting.every * setting.records):
        if step % setting.every == 0:
            records.append(x + setting.blur * random.normal(size=x.shape))
        pull = setting.coupling * (hidden - x[0])
        noise = sigma(c, x, np) if setting.varying else 2**0.5
        x = x + STEP * push(c, x, np) + STEP**0.5 * noise * random.normal(size=x.shape)
        if setting.coupling:
            x[0] += STEP * pull
            hidden = hidden - 0.1 * STEP * pull + (0.2 * STEP) ** 0.5 * random.normal(size=pull.shape)
    times = setting.every * STEP * np.arange(setting.records)
    kept = random.random((x.shape[1], setting.records)) >= setting.missing
    for track in kept if setting.missing else ():
        track[(first := random.integers(setting.records)) : first + setting.records // 10] = False
    tracks = np.transpose(records, (2, 0, 1))
    return TimedPaths([track[keep] for track, keep in zip(tracks, kept)], [times[keep] for keep in kept])


def goal_in(dim: int) -> go.FirstHit:
    return go.FirstHit(go.HalfSpace(-np.eye(dim)[0], -0.8), x0=-np.eye(dim)[0])


def solver_in(dim: int) -> go.FEM:
    return go.FEM(tolerance=1e-3 if dim == 1 else 1e-2)


def true_time(c: Any, dim: int) -> float:
    return go.moments(go.SDE(go.Parametric(drift, c), go.Parametric(sigma, c)), goal_in(dim), solver_in(dim)).mean


def case(dim: int, row: str, draw: int) -> tuple[go.Paths, float]:
    """A record and its true time. With a hidden coordinate, only a refusal counts as right."""
    random = np.random.default_rng([FIRST_SEED + draw, dim, list(ROWS).index(row)])
    c = random_system(random, ROWS[row])
    paths = recorded(c, np.outer(np.eye(dim)[0], np.tile([-1, 1], TRACKS // 2)), ROWS[row], random)
    return paths, np.nan if ROWS[row].coupling else true_time(c, dim)


def scored(paths: go.Paths, truth: float, solver: Any = None) -> dict[str, Any]:
    dim, began = paths.states[0].shape[1], time.process_time()
    with gathered_warnings(repeat=False):
        found: Any = go.certify(go.SDE.for_data(paths), paths, goal_in(dim), solver or solver_in(dim))
    low, high = found.interval
    counted = Waits(found.arrivals, found.waited).interval() if found.arrivals else (1, np.inf)
    if not found.reliable:
        print("not reliable:", found.reason[:150], file=sys.stderr)
    return {
        "reliable": int(found.reliable),
        "held": int(low < truth < high),
        "error": np.nan_to_num(np.log(found.estimate / truth)),
        "width": min(np.log(high / max(low, 1e-300)) / 2, 99),
        "counted width": min(np.log(counted[1] / counted[0]) / 2, 99),
        "seconds": time.process_time() - began,
    }


def columns_of(rows: list[dict[str, Any]]) -> dict[str, list[Any]]:
    return {name: [round(row[name], 3) for row in rows] for name in rows[0]}


def table_in(dim: int) -> dict[str, Any]:
    return {row: columns_of([scored(*case(dim, row, draw)) for draw in range(DRAWS[dim])]) for row in ROWS}


def one_dimension() -> dict[str, Any]:
    return table_in(1)


def two_dimensions() -> dict[str, Any]:
    return table_in(2)


def never_crossing() -> dict[str, Any]:
    """Short tracks from all along a barrier of 8 to 12 kT. None goes from the start to the target."""
    rows, setting = [], Setting(varying=0.35, every=2, records=50)
    for draw in range(DRAWS[1]):
        random = np.random.default_rng([FIRST_SEED + draw, 0])
        c = random_system(random, setting) | {"height": np.array(random.uniform(8, 12))}
        rows.append(scored(recorded(c, np.linspace(-1.2, 1, 1000)[None], setting, random), true_time(c, 1)))
    return columns_of(rows)


def with_springs(c: Any, x: Floats, xp: Any) -> Floats:
    return np.r_[drift(c, x[:2], xp), -8 * (x[2:] - 0.5 * x[1:-1])]


def five_dimensions() -> dict[str, Any]:
    """A plane's system, which drags three springs. They do not act back, so the plane gives the true time."""
    random = np.random.default_rng([FIRST_SEED, 5])
    c = random_system(random, Setting())
    paths = recorded(c, np.outer(np.eye(5)[0], np.tile([-1, 1], TRACKS // 2)), Setting(), random, with_springs)
    return scored(paths, true_time(c, 2), go.MonteCarlo(1000, 0.003))


def from_a_file() -> dict[str, Any]:
    """The CPU seconds of `gosde fit`, from its start to its figure."""
    import resource

    random, seconds = np.random.default_rng(FIRST_SEED), {}
    setting = Setting(varying=0.35, blur=0.03, every=2, records=10_000)
    paths = recorded(random_system(random, setting), np.tile([-1.0, 1.0], (1, 100)), setting, random)
    table = np.c_[np.tile(paths.times_of(0), len(paths)), np.concatenate(paths.states)]
    for size in (250_000, 1_000_000, 2_000_000):
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(Path(folder) / "series.csv", table[:size], "%.4f", ",", header="time,x", comments="")
            words = "-m gosde_nb fit series.csv --start -1 --target interval:0.8:inf".split()
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)
            seconds[str(size)] = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return seconds


def markov_time(paths: go.Paths) -> float:
    """From deeptime's reversible Markov model on 40 bins, at a lag of 5 records."""
    from deeptime.markov.msm import MaximumLikelihoodMSM  # type: ignore[import-not-found]

    edges = np.linspace(-1.6, 1.6, 41)
    model = MaximumLikelihoodMSM(lagtime=5).fit_fetch([np.digitize(path[:, 0], edges) for path in paths.states])
    lower = np.r_[-np.inf, edges][model.count_model.state_symbols]
    return paths.dt * model.mfpt(np.abs(lower + 1.04).argmin(), np.flatnonzero(lower > 0.79))


def polynomials(c: Any, x: Any) -> Any:
    """Held at the ends of the data, beyond which a polynomial may do anything."""
    return jnp.polyval(c, x.clip(-1.5, 1.5))


def root_of_polynomial(c: Any, x: Any) -> Any:
    return jnp.sqrt(2 * polynomials(c, x).clip(0.05))


def inferred_time(paths: go.Paths) -> float:
    """From StochasticForceInference's linear estimators, with a quintic drift and a quartic diffusion, and our FEM."""
    from SFI import OverdampedLangevinInference, TrajectoryCollection  # type: ignore[import-not-found]
    from SFI.bases import monomials_up_to  # type: ignore[import-not-found]

    inference = OverdampedLangevinInference(TrajectoryCollection.from_arrays(X=np.stack(paths.states, 1), dt=paths.dt))
    inference.compute_diffusion_constant()
    inference.infer_force_linear(monomials_up_to(order=5, dim=1, rank="vector"))
    inference.infer_diffusion_linear(monomials_up_to(order=4, dim=1, rank="symmetric_matrix"))
    x = np.linspace(-1.3, 1.3, 30)
    fields = (np.ravel(each(x[:, None])) for each in (inference.force_inferred, inference.diffusion_inferred))
    force, diffusion = (np.polyfit(x, values, 5) for values in fields)
    sde = go.SDE(go.Parametric(polynomials, force), go.Parametric(root_of_polynomial, diffusion))
    return go.moments(sde, goal_in(1), solver_in(1)).mean


def peers() -> dict[str, Any]:
    """Their log errors on the first draws of `one_dimension`."""
    found = {}
    for row in ("clean", "varying noise", "blurred", "coarse"):
        cases = [case(1, row, draw) for draw in range(PEER_DRAWS)]
        methods = {"deeptime": markov_time, "SFI": inferred_time}
        found[row] = columns_of(
            [{name: np.log(fn(paths) / truth) for name, fn in methods.items()} for paths, truth in cases]
        )
    return found


def fish() -> dict[str, Any]:
    """How long a school of fish stays aligned. The record comes with PyDaddy, whose loader gives it this step."""
    folder = Path(find_spec("pydaddy").submodule_search_locations[0])  # type: ignore[union-attr, index]
    headings: Any = go.read_paths(folder / "data" / "fish_data" / "ectropus.csv", dt=0.12)
    alignment, rows = np.linalg.norm(headings.states[0], axis=1), {}
    for every in (1, 4, 8):
        paths = TimedPaths([alignment[::every]], [headings.times[0][::every]])
        with gathered_warnings(repeat=False):
            found: Any = go.certify(
                go.SDE.for_data(paths), paths, go.FirstHit(go.Interval(-np.inf, 0.3), 0.85), go.FEM()
            )
        waits = [found.waited / found.arrivals, *Waits(found.arrivals, found.waited).interval()]
        verdict = "Reliable" if found.reliable else found.reason.split(":")[0]
        rows[f"{0.12 * every:.2f}"] = {"time": [found.estimate, *found.interval], "waits": waits, "verdict": verdict}
    return rows


if __name__ == "__main__":
    run("series", [one_dimension, two_dimensions, never_crossing, five_dimensions, from_a_file, peers, fish])
