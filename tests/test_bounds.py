import jax.numpy as jnp
import numpy as np
import pytest
from cases import EXIT, ORNSTEIN, assert_within, well
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import gosde_nb as go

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
@settings(max_examples=30, deadline=None, database=None)
@given(AMPLITUDES, AMPLITUDES, st.sampled_from([0.02, 0.2, 1]), st.sampled_from(["forward", "reverse"]))
def test_no_stopped_bound_falls_below_the_error(base, change, size, direction):
    reference, sde = (go.Overdamped(go.Parametric(wavy, a)) for a in (base, base + size * change))
    result = go.bounds(sde, reference, EXIT, go.FEM(), direction=direction)
    for bound in (result.second_moment, result.variance, result.cumulant):
        assert bound is None or bound >= result.error - 1e-5


def test_pinsker_needs_a_horizon_and_noise_must_match():
    result = go.bounds(well(0.4), well(0.5), go.FirstExit(EXIT.region, -1, horizon=500), go.FEM())
    assert result.pinsker == pytest.approx(500 * np.sqrt(2 * result.kl)) and not result.reasons
    with pytest.raises(ValueError, match="same beta"):
        go.bounds(well(0.4, beta=2), well(0.5), EXIT, go.FEM())
