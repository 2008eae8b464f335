from functools import partial

import jax.numpy as jnp
import numpy as np
import pytest
from cases import EXIT, ORNSTEIN, RACE, WELL_VALUES, assert_within, oscillator, pushed, spring_energy, well
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from scipy.special import rel_entr

import gosde_nb as go
from gosde_nb.problem.goals import timed
from gosde_nb.problem.posing import posed
from gosde_nb.solvers.interface import Measure, Solver
from gosde_nb.theory.divergences import neighbour_log_ratio
from gosde_nb.theory.error_bounds import coin_cumulant, cumulant_bound

# By nested quadrature, forward then reverse: stopped, rate, invariant, and the second-moment bound.
TABLE = {
    0.0: ((0.139719, 0.158650, 0.146175, 4.45497), (0.102985, 0.442451, 0.201636, 3.82477)),
    0.25: ((0.0349297, 0.0396625, 0.0302520, 2.36951), (0.0297464, 0.0658280, 0.0358829, 2.18664)),
    0.75: ((0.0349297, 0.0396625, 0.0213927, 2.96403), (0.0417819, 0.0248008, 0.0180070, 3.24175)),
    1.0: ((0.139719, 0.158650, 0.0736185, 7.15657), (0.204126, 0.0650804, 0.0525943, 8.65020)),
}


@pytest.mark.parametrize("theta", TABLE)
def test_double_well(theta):
    for direction, expected in zip(("forward", "reverse"), TABLE[theta]):
        problem = well(theta), well(0.5), EXIT, go.FEM()
        found = [
            go.divergence(*problem, kind=kind, direction=direction).value for kind in ("stopped", "rate", "invariant")
        ]
        assert [*found, go.bounds(*problem, direction=direction).second_moment] == pytest.approx(expected, rel=1e-5)


def test_general_sdes_against_closed_forms():
    """Springs of stiffness 1 and 2 with σ² = 2: the reference's variance at time t is 1 − exp(−2t)."""
    stiff, goal = go.SDE(lambda x: -2 * x, 2**0.5), go.TimeIntegral(jnp.sum, 0, 1.5)
    expected = {"horizon": (1.5 - (1 - np.exp(-3)) / 2) / 4, "rate": 1 / 4, "invariant": (1 - np.log(2)) / 2}
    for kind, value in expected.items():
        assert float(go.divergence(stiff, ORNSTEIN, goal, go.FEM(), kind=kind)) == pytest.approx(value, rel=1e-5)
        sampled = go.divergence(stiff, ORNSTEIN, goal, go.MonteCarlo(dt=5e-3, chain_steps=2e6), kind=kind)
        assert_within(sampled.value, value, sampled.stderr)


def wavy(amplitudes, x):
    return x[0] ** 4 / 2 + amplitudes @ jnp.sin(jnp.arange(1, 5) * x[0] + jnp.arange(4))


AMPLITUDES = st.lists(st.floats(-1, 1), min_size=4, max_size=4).map(np.array)


@seed(1)
@settings(max_examples=16, deadline=None, database=None)
@given(AMPLITUDES, AMPLITUDES, st.sampled_from([0.02, 0.2, 1]), st.sampled_from(["forward", "reverse"]))
def test_no_stopped_bound_falls_below_the_error(base, change, size, direction):
    reference, sde = (go.Overdamped(go.Parametric(wavy, a)) for a in (base, base + size * change))
    result = go.bounds(sde, reference, EXIT, go.FEM(), direction=direction)
    assert (result.variance is None) == (result.kl >= 1)
    for bound in (result.second_moment, result.cumulant, *[result.variance] * (result.kl < 1)):
        assert result.error - 1e-5 <= bound < np.inf


def test_the_variance_bound_by_quadrature():
    kl = TABLE[1.0][1][0]
    variances = sum(second - mean**2 for mean, second, *_ in (WELL_VALUES[1.0], WELL_VALUES[0.5]))
    result = go.bounds(well(1.0), well(0.5), EXIT, go.FEM(), direction="reverse")
    assert result.variance == pytest.approx(np.sqrt(2 * kl * variances / (1 - kl)), rel=1e-4)
    assert result.error == pytest.approx(WELL_VALUES[1.0][0] - WELL_VALUES[0.5][0], rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_the_cumulant_bound_is_attained_on_either_side(sign, direction):
    """Between drifts of 1 and 2, the log likelihood ratio of a first passage is linear in its time. So the bound about
    the faster system is the true error of 1/2, whichever the sign of the goal."""
    systems = [pushed(2.0), pushed(1.0)] if direction == "forward" else [pushed(1.0), pushed(2.0)]
    goal = go.FirstExit(go.Interval(-np.inf, 1), x0=0, integrand=lambda x: sign)
    result = go.bounds(*systems, goal, go.FEM(), direction=direction)
    assert [result.error, result.kl] == pytest.approx([0.5, 0.5], rel=1e-4)
    assert 0.5 - 1e-4 < result.cumulant < 0.55


def test_the_rate_form_and_a_bounded_integrand():
    """The springs of `test_general_sdes_against_closed_forms`, with a goal that is the constant 3T."""
    goal = go.TimeIntegral(lambda x: 3.0, 0, 8.0)
    result = go.bounds(go.SDE(lambda x: -2 * x, 2**0.5), ORNSTEIN, goal, go.FEM(), integrand_bound=3)
    assert result.rate == pytest.approx(np.sqrt(2 * 8 / 4 * 2 * 24**2), rel=1e-4)
    assert result.pinsker == pytest.approx(24 * np.sqrt(2 * 7.5 / 4), rel=1e-4)
    assert result.variance is None and "below 1" in repr(result)


def test_bounds_on_a_chance():
    problem = pushed(0.5), pushed(1.0), RACE, go.FEM()
    result = go.bounds(*problem)
    kl = np.tanh(1) / 8
    ours, theirs = 1 / (1 + np.exp([-1, -2]))
    expected = [theirs - ours, kl, np.sqrt(2 * kl), np.sqrt(2 * kl * (ours + theirs))]
    assert [result.error, result.kl, result.pinsker, result.second_moment] == pytest.approx(expected, rel=1e-5)
    furthest = ours + result.cumulant * np.array([1, -1])  # one of them is the coin at that divergence
    assert min(rel_entr(furthest, ours) + rel_entr(1 - furthest, 1 - ours)) == pytest.approx(kl, rel=1e-2)
    with pytest.raises(ValueError, match="HitsBefore has none"):
        go.divergence(*problem, kind="horizon")


def test_the_cumulant_bound_on_a_tiny_chance():
    """Tilting a coin attains the bound."""
    kl = 1e-3 * np.log(1e-3 / 1e-12) + (1 - 1e-3) * np.log((1 - 1e-3) / (1 - 1e-12))
    assert 0.999e-3 < cumulant_bound(partial(coin_cumulant, 1e-12), 1e-12, 1e-12, kl) < 1.1e-3


def test_a_start_without_momenta_is_thermal():
    """Free flight from 0 has E q² = t², and h = q² / (4 friction). A start at rest would give almost nothing."""
    goal = go.TimeIntegral(jnp.sum, 0, 1.0)
    found = go.divergence(oscillator(1.0), oscillator(0.0), goal, go.MonteCarlo(2000, 0.005), kind="horizon")
    assert_within(found.value, 1 / 3 / 4e-3, found.stderr)
    assert found.stderr / found.value == pytest.approx(np.sqrt(2 / 2000), rel=4 * np.sqrt(3.5 / 2000))  # as for p²


def test_a_chance_keeps_its_drawn_momenta():
    assert timed(posed(oscillator(1.0), RACE)).starts(1000, key=0)[:, 1].var() == pytest.approx(1, abs=4 * 0.045)


@pytest.mark.parametrize("verb", [go.divergence, go.bounds])
def test_the_solver_for_rare_transitions_is_refused(verb):
    with pytest.raises(ValueError, match="solver is a ReactiveFlux.*certify"):
        verb(well(0.45, beta=5), well(0.5, beta=5), EXIT, go.ReactiveFlux(2e-3))


def test_the_divergences_interval_holds_the_solvers_error():
    """With the reference as the surrogate, that error is all there is. The spread of n exponential times is known to
    √(2/n)."""
    low, high = go.certify(well(0.5), well(0.5), EXIT, go.MonteCarlo(1000, 4e-3), budget=50).interval
    mean, second = WELL_VALUES[0.5][:2]
    assert (high - low) / 2 == pytest.approx(1.96 * np.sqrt((second - mean**2) / 1000), rel=4 * np.sqrt(2 / 1000))


def test_pinsker_needs_a_horizon_and_noise_must_match():
    result = go.bounds(well(0.4), well(0.5), go.FirstExit(EXIT.region, -1, horizon=500), go.FEM())
    assert result.pinsker == pytest.approx(500 * np.sqrt(2 * result.kl)) and not result.reasons
    with pytest.raises(ValueError, match="same beta"):
        go.bounds(well(0.4, beta=2), well(0.5), EXIT, go.FEM())


def test_invariant_measures_at_another_temperature():
    """Two Gaussians whose variances are in the ratio 2, whatever β."""
    soft, stiff = (go.Overdamped(go.Parametric(spring_energy, k), beta=3) for k in (1.0, 2.0))
    found = go.divergence(stiff, soft, go.TimeIntegral(jnp.sum, 0, 1.0), go.FEM(), kind="invariant")
    assert found.value == pytest.approx((1 - np.log(2)) / 2, rel=1e-5)


def test_densities_from_neighbours_in_the_plane():
    ours, theirs = np.random.default_rng(0).normal(size=(2, 4000, 2))
    assert_within(neighbour_log_ratio(ours, 2 * theirs).mean(), 2 * np.log(2) - 3 / 4, 1.3 / np.sqrt(4000))


def test_a_force_error_without_noise_is_refused():
    class OneState(Solver):
        def occupation(self, sde, goal, size, key):
            return Measure(goal.x0[None], np.ones(1), None)

    for sigma in ([1, 0], [[1, 1], [1, 1]], lambda x: jnp.array([1, 0])):
        pair = go.SDE(lambda x: -x, sigma), go.SDE(lambda x: jnp.arange(2) - x, sigma)
        with pytest.raises(ValueError, match="range of sigma"):
            go.divergence(*pair, go.TimeIntegral(jnp.sum, (0, 0), 1.0), OneState())
