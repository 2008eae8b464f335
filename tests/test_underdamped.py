import jax.numpy as jnp
import numpy as np
import pytest
from cases import EXIT, assert_within, well_data, well_force

import gosde_nb as go

GOAL = go.FirstExit(EXIT.region, (-1, 0))


def inertial(theta, **options):
    return go.Underdamped(go.DoubleWell(theta), **({"friction": 1.5, "mass": 0.5} | options))


def test_against_a_plain_simulation():
    random, dt, times = np.random.default_rng(0), 2e-3, []
    q, p = np.full(1500, -1.0), np.zeros(1500)
    for step in range(1, 10**6):
        p = p + dt * (well_force(q) - 1.5 * p / 0.5) + np.sqrt(3 * dt) * random.normal(size=len(q))
        q = q + dt * p / 0.5
        times += [step * dt] * int((q >= 1).sum())
        if not len(p := p[q < 1]):
            break
        q = q[q < 1]
    result = go.moments(inertial(0.5), GOAL, go.MonteCarlo(4000, 0.01))
    assert_within(result.mean, np.mean(times), np.hypot(result.stderr, np.std(times) / np.sqrt(1500)))


@pytest.mark.heavy
def test_high_friction_limit():
    """Inertia moves an absorbing wall out by Milne's length, −ζ(½) √(mass/β) / friction (Marshall and Watson, 1985)."""
    result = go.moments(inertial(0.5, friction=10, mass=0.04), GOAL, go.MonteCarlo(4000, 1e-3))
    shifted = go.FirstExit(go.Interval(-np.inf, 1 + 1.46035 * 0.02), -1)
    overdamped = go.moments(go.Overdamped(go.DoubleWell(0.5)), shifted, go.FEM())
    assert_within(result.mean / 10, overdamped.mean, result.stderr / 10)


def test_gradient_is_exact_for_the_scheme_at_a_long_step():
    solver = go.MonteCarlo(100_000, 0.1)
    result, (below, above) = (
        go.gradients(inertial(0.5), GOAL, solver),
        (go.moments(inertial(t), GOAL, solver) for t in (0.4, 0.6)),
    )
    assert_within(
        result.mean.theta, (above.mean - below.mean) / 0.2, np.hypot(result.stderr.theta, above.stderr * 2**0.5 / 0.2)
    )


def test_a_goal_on_phase_space():
    """Without a force, the momentum is an Ornstein-Uhlenbeck process."""
    goal = go.FirstHit(go.Box((-np.inf, 1), (np.inf, np.inf)), (0, 0))
    result = go.moments(go.Underdamped(lambda q: 0 * jnp.sum(q)), goal, go.MonteCarlo(2000, 5e-3))
    assert_within(result.mean, 2.09340665, result.stderr)


SOLVER = go.MonteCarlo(16, 0.02, chain_steps=2e5)
LOSSES = {
    "energy": go.EnergyMatching(),
    "reverse rate": go.RelativeEntropyRate("reverse", solver=SOLVER),
    "goal": go.GoalOriented(GOAL, SOLVER, 200),
    "reverse stopped": go.GoalOriented(GOAL, SOLVER, 200, "reverse", "stopped", samples=64),
}


@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
@pytest.mark.filterwarnings("ignore:fit has not converged")  # 60 steps come close enough
def test_losses_find_the_reference(loss):
    result = go.fit(inertial(0.35), loss, well_data(), reference=inertial(0.5), steps=60)
    assert result.sde.potential.theta == pytest.approx(0.5, abs=0.02)


def test_losses_on_recorded_paths():
    paths = go.sample_paths(inertial(0.5), GOAL, go.MonteCarlo(64, 0.02))
    information = sum(np.sum((path[:-1, 0] + 1) ** 4) for path in paths.states) * 0.02 / 3
    assert_within(go.PathLikelihood()(inertial(0.5), paths).gradient.theta * 64, 0, np.sqrt(information))
    assert go.PathLikelihood()(inertial(1.5), paths).gradient.theta * 64 > information / 2
    stopped = go.GoalOriented(GOAL, SOLVER, 200, form="stopped")(inertial(1.5), paths)
    assert stopped.details["H"] == pytest.approx(information / 128, rel=1e-3)
