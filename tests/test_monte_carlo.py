import os
import signal
import threading

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cases import BROWNIAN, EXIT, HIT, LANDSCAPE, WELL_VALUES, assert_within, well, well_force

import gosde_nb as go
from gosde_nb.problem.systems import flatten
from gosde_nb.solvers.paths import engine
from gosde_nb.solvers.paths.path_gradients import less_baseline
from gosde_nb.solvers.paths.stopping import BLOCK


@pytest.mark.parametrize("theta", WELL_VALUES)
def test_double_well(theta):
    g = go.gradients(well(theta), EXIT, go.MonteCarlo(4000))
    errors = g.moments.stderr, g.moments.second_stderr, g.stderr.theta, g.second_stderr.theta
    assert_within([g.moments.mean, g.moments.second, g.mean.theta, g.second.theta], WELL_VALUES[theta], errors)


@pytest.mark.parametrize(
    "sde, goal, mean, second",
    [
        (go.Overdamped(go.GaussianMixture()), EXIT, 18.5347, 677.7),
        (LANDSCAPE, HIT, 5.678, 62.72),
        (go.SDE(lambda x: 0 * x + 2, 1), go.FirstHit(go.HalfSpace([-1], -1), 0), 0.5, 0.375),
        (BROWNIAN, go.FirstExit(go.Ball([0] * 10, 3), [0] * 10), 0.9, 81 * 14 / 1200),  # from a centre, where ∇ is NaN
        (go.SDE(lambda x: 0 * x * jnp.sqrt(1 - x**2), 1), go.FirstExit(go.Interval(-1, 1), 0), 1, 5 / 3),
        (
            go.SDE(lambda x: -1e11 * x, 2e11**0.5),
            go.FirstExit(go.Interval(-np.inf, 1), 0),
            2.09340665e-11,
            10.2243792e-22,
        ),
    ],
    ids=["mixture", "Müller-Brown", "constant drift", "ball", "NaN outside", "1e-11"],
)
def test_known_moments(sde, goal, mean, second):
    result = go.moments(sde, goal, go.MonteCarlo(1000, dt=min(mean / 1000, 1e-3)))
    assert_within([result.mean, result.second], [mean, second], [result.stderr, result.second_stderr])


def test_degenerate_noise_and_an_integrand():
    """The second coordinate is the integral of the first, so ∫ x₂ dt has mean 0 and second moment T⁵/20."""
    sde = go.SDE(lambda x: jnp.array([0, x[0]]), [[1.0], [0.0]])
    result = go.moments(sde, go.TimeIntegral(lambda x: x[1], (0, 0), 2.0005), go.MonteCarlo(2000))
    assert_within([result.mean, result.second], [0, 2.0005**5 / 20], [result.stderr, result.second_stderr])


def test_network_gradient_matches_the_adjoint_despite_nan_outside():
    network = go.MLP(1, (6,))
    sde = go.Overdamped(go.Parametric(lambda net, x: net(x) + 0 * jnp.sqrt(1 - x[0]), network.layers), beta=2)
    goal = go.FirstExit(go.Interval(-1, 1), 0)
    sampled, exact = (go.gradients(sde, goal, solver) for solver in (go.MonteCarlo(4000, 2e-3), go.FEM()))
    assert_within(flatten(sampled.second), flatten(exact.second), flatten(sampled.second_stderr) + 1e-9)
    assert np.linalg.norm(flatten(exact.second)) > 3 * np.linalg.norm(flatten(sampled.second_stderr))


def test_few_paths_give_unbiased_gradients_with_honest_errors():
    runs = [go.gradients(well(0.5), EXIT, go.MonteCarlo(20, 4e-3), key) for key in range(300)]
    values = np.array([run.mean.theta for run in runs])
    assert_within(values.mean(), 4.34075, values.std() / np.sqrt(300))
    assert 0.7 < np.sqrt(np.mean([run.stderr.theta**2 for run in runs])) / values.std() < 1.3


def test_new_values_do_not_recompile():
    go.gradients(well(0.5), EXIT, go.MonteCarlo(20, 4e-3))
    compiled = []
    jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: compiled.append("compile" in event))
    go.gradients(well(0.1), go.FirstExit(go.Interval(-5, 0.5), -0.9), go.MonteCarlo(20, 2e-3), key=7)
    assert not any(compiled)


@pytest.mark.parametrize("x0", [1.0, 3.0])
@pytest.mark.parametrize("solver", [go.MonteCarlo(), go.FEM()])
def test_start_in_the_target(x0, solver):
    result = go.gradients(well(0.5), go.FirstHit(go.Interval(1, 4), x0), solver)
    assert result.moments.mean == result.second.theta == 0


def test_a_thin_target_is_caught_and_reported():
    goal = go.FirstHit(go.Interval(1, 1.0001), -1)
    with pytest.warns(go.AccuracyWarning, match="thinner"):
        result = go.moments(well(0.5), goal, go.MonteCarlo(1000, 2e-3))
    assert_within(result.mean, 5.12019, result.stderr)


@pytest.mark.parametrize("dt, message", [(0.4, "may bias"), (1.0, "unstable")])
def test_with_inertia_instability_does_not_depend_on_the_units(dt, message):
    """The spring has ω = √8, so its step is stable up to dt = 0.71."""
    for length in (1.0, 1e3):
        spring = go.Parametric(lambda length, q: 4 * (q[0] / length) ** 2, np.array(length))
        goal = go.FirstExit(go.Interval(-0.7 * length, 0.7 * length), 0.0)
        with pytest.warns(go.AccuracyWarning, match=message):
            go.moments(go.Underdamped(spring, 1.0, length**-2, length**-2), goal, go.MonteCarlo(200, dt))


def test_large_steps():
    with pytest.raises(go.NumericalError, match="diverged.*Lower dt"):
        go.moments(well(0.5), go.TimeIntegral(jnp.sum, -1, 100), go.MonteCarlo(20, 0.5))
    with pytest.warns(go.AccuracyWarning, match="unstable"):
        go.moments(well(0.5), EXIT, go.MonteCarlo(20, 0.5))


def test_unreachable_target():
    away, goal = go.SDE(lambda x: -x, 0.1), go.FirstHit(go.Interval(5, 6), 0)
    with pytest.raises(go.NumericalError, match="max_steps = 1e.06"):
        go.moments(away, goal, go.MonteCarlo(20, max_steps=1e6))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it otherwise
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        go.moments(away, goal, go.MonteCarlo(20, max_steps=5e9))


def test_a_hopeless_wait_is_refused_early(monkeypatch):
    """The limit is for all paths, and the first few show that it will not do."""
    solver, cold = go.MonteCarlo(1000, 1e-3, max_steps=4e8, threads=1), well(0, 30.0)
    calls, run_pool = [], engine.run_pool
    monkeypatch.setattr(engine, "run_pool", lambda *arguments: calls.append(int(arguments[-1])) or run_pool(*arguments))
    with pytest.raises(go.NumericalError, match="too long.*ReactiveFlux"):
        go.moments(cold, EXIT, solver)
    assert sum(calls) * 64 * BLOCK < 0.25 * solver.max_steps  # in turns of 64 lanes


def test_censoring_agrees_between_solvers():
    goal = go.FirstExit(EXIT.region, -1, horizon=3)
    with pytest.warns(go.AccuracyWarning, match="censored"):
        sampled, exact = (go.gradients(well(0.5), goal, solver) for solver in (go.MonteCarlo(4000), go.FEM()))
    assert_within(sampled.moments.censored, exact.moments.censored, 0.5 / np.sqrt(4000))
    assert_within(sampled.moments.mean, exact.moments.mean, sampled.moments.stderr)
    assert_within(sampled.second.theta, exact.second.theta, sampled.second_stderr.theta)


def test_1e8_steps_in_float32():
    """A plain sum is off by 0.15%. The sum within a block rounds to 1e-6, in an order that may vary."""
    assert jnp.zeros(1).dtype == np.float32
    goal = go.TimeIntegral(lambda x: 0.1 + 0 * x, 0, 1e5)
    assert go.moments(go.SDE(lambda x: -x, 1), goal, go.MonteCarlo(1, 1e-3)).mean == pytest.approx(1e4, rel=1e-5)


def test_parameters_outside_the_range_of_sigma():
    sde = go.SDE(go.Parametric(lambda a, x: -a * x, 1.0), [1.0, 0.0])
    with pytest.raises(ValueError, match="range of sigma"):
        go.gradients(sde, go.TimeIntegral(jnp.sum, (1, 1), 1), go.MonteCarlo(4))


def test_a_model_may_close_over_numpy_arrays():
    """Paths trace it in float32 and finite elements in float64, and the user may have compiled it before either."""
    matrix, centre, order = np.array([[1.0, 0.3], [0.0, 1.0]]), np.array([0.1, 0.2]), np.array([1, 0])
    sde = go.SDE(go.Parametric(lambda k, x: jnp.sin(centre) - (k * (matrix @ (x - centre)))[order], np.ones(2)), 1.0)
    compiled = jax.jit(lambda x: sde.force(x)).lower(jnp.zeros(2)).compile()
    goal = go.FirstExit(go.Ball((0, 0), 1), (0, 0))
    sampled, exact = (go.moments(sde, goal, solver) for solver in (go.MonteCarlo(), go.FEM(tolerance=0.01)))
    assert_within(sampled.mean, exact.mean, sampled.stderr)
    assert compiled(jnp.asarray(centre)) == pytest.approx(np.sin(centre), rel=1e-5)


def test_the_last_step_counts_half_a_step():
    """The bridge is exact for Brownian motion, and half a step is ten standard errors here."""
    result = go.moments(BROWNIAN, go.FirstExit(go.Interval(-1, 1), 0), go.MonteCarlo(100_000, 0.05))
    assert_within(result.mean, 1, result.stderr)


def test_a_path_has_no_score_after_its_end():
    """The score of a recorded path is Σ ∂b (ΔX − b δ) / σ², with ∂b = −(x + 1)². Each of these is its own group."""
    solver = go.MonteCarlo(20, 4e-3)
    paths = go.sample_paths(well(0.5), EXIT, solver)
    plain = [np.sum(-((x[:-1] + 1) ** 2) * (np.diff(x, axis=0) - 4e-3 * well_force(x[:-1]))) / 2 for x in paths.states]
    _, sums = solver.run(solver.job(well(0.5), EXIT, scores=True), key=0)
    assert np.isclose(sums[:, 0, 0], plain, atol=0.01).sum() >= 18  # rounding may move a path on the barrier


def test_the_baseline_is_the_stated_forecast():
    so_far, scores = np.random.default_rng(0).normal(size=(2, 7))
    sums = np.array([1 + 0 * so_far, so_far, so_far**2, 3 + 0 * so_far, 9 + 0 * so_far]) @ scores
    line = 0.5 + 2 * so_far
    assert less_baseline(sums, 0.5, 2.0, 0.7) == pytest.approx([(3 - line) @ scores, (9 - line**2 - 0.7) @ scores])
