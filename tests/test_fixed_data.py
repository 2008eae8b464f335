"""Goal matching, the interval from fixed data, and whether a fit has converged."""

import warnings

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from cases import EXIT, RACE, WELL_VALUES, pushed, well, well_data, well_force
from scipy.signal import lfilter

import gosde_nb as go
from gosde_nb.cli.commands import main
from gosde_nb.losses import teacher
from gosde_nb.problem.references import all_forces

MIXTURE_TIME = 18.5347  # by nested quadrature
LINE = go.FEM(go.Box([-3.0], [1.2]), cells=80)


def quartic(c, x):
    return x[0] * jnp.polyval(c, x[0])


QUARTIC = go.Overdamped(go.Parametric(quartic, np.zeros(4)))


def mixture_data(low=-1.8, high=1.8):
    x = np.linspace(low, high, 60)[:, None]
    return go.Dataset(x, all_forces(go.Overdamped(go.GaussianMixture()), x))


def fitted(sde, loss, data, **options):
    return go.fit(sde, loss, data, progress=False, **options).sde


def time_of(sde):
    return go.moments(sde, EXIT, LINE).mean


def test_a_small_model_keeps_the_time():
    result = go.fit(QUARTIC, go.GoalMatching(EXIT, LINE), mixture_data(), progress=False)
    assert time_of(result.sde) == pytest.approx(MIXTURE_TIME, rel=0.005) and "has converged" in result.reason
    assert time_of(fitted(QUARTIC, go.ForceMatching(), mixture_data())) < MIXTURE_TIME / 4


def test_an_adequate_model_gets_force_matching():
    """The residual is exactly one that alternates in sign, which no smooth field explains."""
    x = np.linspace(-1.8, 1.8, 60)
    forces = well_force(x) + (-1.0) ** np.arange(60)
    found = fitted(QUARTIC, go.GoalMatching(EXIT, LINE), go.Dataset(x, forces)).potential.params
    assert found * [4, 3, 2, 1] == pytest.approx(np.polyfit(x, -forces, 3), abs=0.02)


def test_a_teacher_of_ones_own_sets_the_time():
    sde = fitted(QUARTIC, go.GoalMatching(EXIT, LINE, teacher=well(1.0)), mixture_data())
    assert time_of(sde) == pytest.approx(WELL_VALUES[1.0][0], rel=0.005)


def test_a_chance_is_matched():
    """With σ = 1, the scale function's slope is exp(−2∫b)."""
    x = np.linspace(-1.1, 1.1, 40)
    grid = np.linspace(-1, 1, 2000)
    slope = np.exp(-2 * grid**3)
    data = go.Dataset(x, 3 * x**2)
    sde = fitted(pushed(0.0), go.GoalMatching(RACE, go.FEM()), data)
    chance = slope[:1000].sum() / slope.sum()
    assert 1 / (1 + np.exp(-2 * sde.drift.params)) == pytest.approx(chance, rel=0.005)
    assert go.certify(sde, data, RACE, go.FEM()).interval == pytest.approx((chance, chance), rel=0.005)


@pytest.mark.heavy
def test_paths_serve_as_the_solver():
    solver = go.MonteCarlo(400, 0.005)
    sde = fitted(QUARTIC, go.GoalMatching(EXIT, solver), mixture_data())
    assert abs(np.log(time_of(sde) / MIXTURE_TIME)) < 4 * np.sqrt(2 / 400)
    assert abs(np.log(go.certify(sde, mixture_data(), EXIT, solver).estimate / MIXTURE_TIME)) < 4 / np.sqrt(400)


@pytest.mark.heavy
def test_the_solver_of_rare_transitions_serves():
    solver = go.ReactiveFlux(0.005, tolerance=0.05)
    exact = go.moments(go.Overdamped(go.GaussianMixture(), 4.0), EXIT, go.FEM()).mean
    sde = fitted(go.Overdamped(QUARTIC.potential, 4.0), go.GoalMatching(EXIT, solver), mixture_data())
    assert abs(np.log(go.moments(sde, EXIT, go.FEM()).mean / exact)) < 4 * np.sqrt(2) * solver.tolerance
    result = go.certify(sde, mixture_data(), EXIT, solver)
    assert result.reliable and abs(np.log(result.estimate / exact)) < 4 * solver.tolerance


@pytest.mark.parametrize("high", [-0.5, 0.2])
def test_data_that_end_too_soon_are_doubted(high):
    data = well_data()[well_data().states[:, 0] < high]
    with pytest.warns(go.AccuracyWarning, match="do not cover the transition"):
        sde = fitted(QUARTIC, go.GoalMatching(EXIT, LINE), data)
    with pytest.warns(go.AccuracyWarning, match="do not cover the transition"):
        assert not go.certify(sde, data, EXIT, LINE).reliable


def test_the_interval_corrects_a_poor_model():
    result = go.certify(fitted(QUARTIC, go.ForceMatching(), mixture_data()), mixture_data(), EXIT, LINE)
    assert result.reliable and result.reference_calls == 0 and "assumes" in result.reason and result.uncorrected < 5
    assert result.interval == pytest.approx((MIXTURE_TIME, MIXTURE_TIME), rel=0.005)


def test_the_interval_has_the_width_of_the_scatter():
    """The spread of 30 errors is known to 13%. An interval may be wider, as it allows for what the model misses."""
    x = np.linspace(-1.8, 1.8, 60)
    noises = 0.3 * np.random.default_rng(0).normal(size=(30, 60))
    results = [go.certify(QUARTIC, go.Dataset(x, well_force(x) + noise), EXIT, LINE) for noise in noises]
    errors = np.log([each.estimate / WELL_VALUES[0.5][0] for each in results])
    margins = np.array([np.ptp(np.log(each.interval)) / 2 for each in results])
    assert 0.6 < np.median(margins) / (1.96 * np.sqrt(np.mean(errors**2))) < 2
    assert sum(np.abs(errors) < margins) >= 24


def spring_paths(steps, dt=0.01):
    """A path of dX = −X dt + dW."""
    return go.Paths([lfilter([np.sqrt(dt)], [1, dt - 1], np.random.default_rng(0).normal(size=steps))], dt)


def linear(k, x):
    return -k * x


def test_a_trajectory_alone():
    goal = go.FirstExit(go.Interval(-1, 1), x0=0)
    start = go.SDE(go.Parametric(linear, 0.3), 1.0)
    paths = spring_paths(100_000)
    sde = fitted(start, go.GoalMatching(goal, go.FEM()), paths)
    assert abs(sde.drift.params - 1) < 4 * np.sqrt(2 / paths.durations[0])
    result = go.certify(sde, paths, goal, go.FEM())
    exact = go.moments(go.SDE(go.Parametric(linear, 1.0), 1.0), goal, go.FEM()).mean
    assert result.reliable and abs(result.estimate - exact) < np.ptp(result.interval) < 0.2 * exact
    with pytest.warns(go.AccuracyWarning, match="Check dt, and sigma"):
        assert not go.certify(go.SDE(sde.drift, 1.2), paths, goal, go.FEM()).reliable


def test_a_network_learns_a_drift_that_circulates():
    states = np.random.default_rng(0).normal(size=(400, 2))
    drifts = states @ np.array([[-1.0, 2.0], [-2.0, -1.0]])
    data = go.Dataset(states[:300], drifts[:300])
    sde = fitted(go.SDE(go.DriftMLP.for_data(data, (10,)), 1.0), go.ForceMatching(), data)
    assert np.median(np.abs(all_forces(sde, states[300:]) - drifts[300:])) < 0.02 * drifts.std()


def test_a_fit_that_ends_too_soon_says_so():
    with pytest.warns(go.AccuracyWarning, match="not converged in 5 steps"):
        result = go.fit(well(0.9), go.ForceMatching(), well_data(), optimizer=optax.sgd(1e-4), steps=5, progress=False)
    assert "not converged" in result.reason
    with pytest.warns(go.AccuracyWarning, match="not converged in 2 steps"):
        fitted(go.Overdamped(go.GaussianMixture(widths=(0.9, 0.9))), go.ForceMatching(), mixture_data(), steps=2)


def test_results_are_saved(tmp_path):
    network = go.SDE(go.DriftMLP(2), 0.3)
    for value in network, go.GoalMatching(EXIT, go.FEM()), go.certify(QUARTIC, mixture_data(), EXIT, LINE):
        go.save(tmp_path / "file", value)
        assert repr(go.load(tmp_path / "file")) == repr(value)


def test_a_checkpoint_resumes(tmp_path):
    loss = go.GoalMatching(EXIT, LINE)
    first, again = (fitted(QUARTIC, loss, mixture_data(), checkpoint=tmp_path / "run") for _ in range(2))
    assert eqx.tree_equal(first, again) and time_of(again) == pytest.approx(MIXTURE_TIME, rel=0.005)


def test_limits_are_named(monkeypatch):
    with pytest.raises(ValueError, match="5 rows, too few"):
        go.certify(QUARTIC, mixture_data()[:5], EXIT, LINE)
    with pytest.raises(ValueError, match="checkpoint is 'run', but reference is fixed data"):
        go.certify(QUARTIC, mixture_data(), EXIT, LINE, checkpoint="run")
    with pytest.raises(ValueError, match="limit of GoalMatching is 4,000"):
        fitted(go.Overdamped(go.MLP(1, (70, 70))), go.GoalMatching(EXIT, LINE), mixture_data())
    monkeypatch.setattr(teacher, "MOST_ROWS", 50)
    with pytest.raises(ValueError, match="60 rows, and the limit is 50"):
        fitted(QUARTIC, go.GoalMatching(EXIT, LINE), mixture_data())


def test_the_command_matches_a_goal(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("forces.csv", np.c_[mixture_data().states, mixture_data().forces], header="x fx")
    assert main("fit forces.csv --start -1 --exit interval:-inf:1 --loss goal-matching --hidden 2".split()) == 0
    assert go.moments(go.load("model.npz"), EXIT, go.FEM()).mean == pytest.approx(MIXTURE_TIME, rel=0.02)
    assert "95% interval  18." in capsys.readouterr().out


ACROSS = go.FirstHit(go.Interval(0.8, np.inf), x0=-1.0)


def noisier_on_the_barrier(random):
    x = np.r_[random.normal(-1, 0.1, 55), random.normal(1, 0.1, 55), random.uniform(-0.8, 0.8, 30)]
    return x, random.normal(size=140) * (0.05 + 2 * np.exp(-(x**2) / 0.15))


def correlated(random):
    return 1.5 * np.sin(np.arange(200) / 7.1), lfilter([0.436], [1, -0.9], random.normal(size=200))


@pytest.mark.filterwarnings("ignore:The interval is not reliable")
@pytest.mark.parametrize("draw", [noisier_on_the_barrier, correlated])
def test_noise_that_is_not_plain(draw):
    """The true time is 36.34. Taken as plain, such noise gives intervals that hold under half the time."""
    draws = (draw(np.random.default_rng(seed)) for seed in range(16))
    found = [go.certify(QUARTIC, go.Dataset(x, 20 * (x - x**3) + noise), ACROSS, LINE) for x, noise in draws]
    assert sum(each.reliable and each.interval[0] < 36.34 < each.interval[1] for each in found) >= 12


@pytest.mark.parametrize("low, reliable", [(-0.3, False), (-0.5, True)])
def test_data_must_enclose_the_well(low, reliable):
    """They end 3 kT and 11 kT up on the left, where paths can also stop. The barrier on the right is 7 kT."""
    x = np.linspace(low, 2, 80)
    data, goal = go.Dataset(x, -28 * x * (x - 1) * (x - 2)), go.FirstExit(go.Interval(-0.7, 1.8), x0=0.0)
    with warnings.catch_warnings(action="ignore"):
        found = go.certify(QUARTIC, data, goal, go.FEM())
    assert found.reliable == reliable != ("a faster way out" in found.reason)


def test_a_stalled_fit_restarts_or_says_so():
    start = go.Overdamped(go.GaussianMixture(centers=(-1, -1)))
    assert time_of(fitted(start, go.ForceMatching(), mixture_data())) == pytest.approx(MIXTURE_TIME, rel=0.005)
    with pytest.warns(go.AccuracyWarning, match="has stalled"):
        fitted(start, go.ForceMatching(), mixture_data(), optimizer=optax.sgd(1e-3), loss_tolerance=1.0)


def test_the_command_needs_no_guess(tmp_path, monkeypatch, capsys):
    """The true time is 3.25, by quadrature."""
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    x = random.uniform(-1.7, 1.7, 300)
    np.savetxt("forces.csv", np.c_[x, 4 * (x - x**3) + random.normal(0, 0.5, 300)], header="x fx")
    assert main("fit forces.csv --start -1 --target interval:0.8:inf --hidden 6".split()) == 0
    assert go.moments(go.load("model.npz"), ACROSS, LINE).mean == pytest.approx(3.25, rel=0.2)
    assert "95% interval" in capsys.readouterr().out
