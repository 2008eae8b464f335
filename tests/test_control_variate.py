import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cases import assert_within, rotating_drift, varying_noise

import gosde_nb as go
from gosde_nb.problem.systems import flatten, unflatten
from gosde_nb.solvers.interface import check_question
from gosde_nb.solvers.paths.path_gradients import moment_gradients
from gosde_nb.solvers.paths.ridge_fit import with_control


def bent_drift(matrix, x):
    return rotating_drift((1.0, 2.0), x) + matrix @ jnp.cos(np.arange(9) / 4 * x[0] + np.arange(9) % 3 * x[1])


def wavy_well(heights, q):
    return 2 * (q[0] ** 2 - 1) ** 2 + heights @ jnp.cos(np.arange(1, 18) / 6 * q[0] + np.arange(17))


def test_integrand_and_varying_noise_match_the_adjoint():
    sde = go.SDE(go.Parametric(bent_drift, np.zeros((2, 9))), varying_noise)
    goal = go.FirstExit(go.Ball([0, 0], 1.3), (0, 0), integrand=lambda x: 1 + x[0] ** 2)
    sampled, exact = (go.gradients(sde, goal, solver) for solver in (go.MonteCarlo(4000, 2e-3), go.FEM()))
    estimates, truths = (np.r_[flatten(g.mean), flatten(g.second)] for g in (sampled, exact))
    errors = np.r_[flatten(sampled.stderr), flatten(sampled.second_stderr)]
    assert_within(estimates, truths, errors + 0.002 * np.abs(truths).max())  # the step's bias is of order dt
    assert np.linalg.norm(errors) < 0.1 * np.linalg.norm(truths)


def test_the_default_network_matches_the_adjoint():
    """Its scores are summed by hand. Steep layers make their second derivatives count."""
    network = go.MLP(1, (5, 4), length=0.8, energy=0.5)
    sde = go.Overdamped(unflatten(network, 2 * flatten(network)))
    goal = go.FirstExit(go.Interval(-1, 1), 0)
    sampled, exact = (go.gradients(sde, goal, solver) for solver in (go.MonteCarlo(4000, 1e-3), go.FEM()))
    truths, errors = flatten(exact.second), flatten(sampled.second_stderr)
    assert_within(flatten(sampled.second), truths, errors + 0.002 * np.abs(truths).max())
    assert np.linalg.norm(errors) < 0.05 * np.linalg.norm(truths)


@pytest.mark.heavy
@pytest.mark.filterwarnings("ignore:The time step may bias")
@pytest.mark.parametrize("inertia", [False, True])
def test_long_steps_match_the_plain_estimator_with_less_noise(inertia):
    """Both are exact for the discrete paths, so they agree at any step. The overdamped well is 1e-9 wide."""
    unit = 1.0 if inertia else 1e-9
    potential = go.Parametric(lambda heights, q: wavy_well(heights, q / unit), np.zeros(17))
    sde = go.Underdamped(potential, friction=1) if inertia else go.Overdamped(potential)
    goal = go.FirstExit(go.Interval(-np.inf, 0.8 * unit), -unit)
    solver = go.MonteCarlo(40_000, 0.05 if inertia else 0.01 * unit**2)
    with jax.enable_x64(True):
        result = go.gradients(sde, goal, solver)
        job = solver.job(sde, check_question(sde, goal, solver), scores=True)
        plain, errors = (rows[1] * solver.dt**2 for rows in moment_gradients(*solver.run(job, 1)))
    assert_within(flatten(result.second), plain, np.hypot(errors, flatten(result.second_stderr)))
    assert np.linalg.norm(flatten(result.second_stderr)) < np.linalg.norm(errors) / 2


def test_no_control_when_the_horizon_ends_most_paths():
    sde = go.Overdamped(go.Parametric(wavy_well, np.zeros(17)))
    for horizon, controlled in ((0.5, False), (1e3, True)):
        job = go.MonteCarlo(dt=0.01).job(sde, go.FirstExit(go.Interval(-np.inf, 0.8), -1, horizon=horizon), True)
        assert (with_control(job, 1000, 0, np.inf, None).control is not None) == controlled
