"""Several temperatures, against integrals that are known."""

import jax.numpy as jnp
import numpy as np
import pytest

import gosde_nb as go

BETAS = np.array([10.0, 14.0, 20.0])


def test_the_harmonic_line_has_the_barrier_as_its_slope():
    """Eyring and Kramers' rate in (x² − 1)² is √(8 · 4) / 2π · exp(−β)."""
    result = go.arrhenius(go.Overdamped(go.DoubleWell(0.0)), go.Escape([-1.0]), go.Harmonic(), betas=BETAS)
    assert (result.activation_energy, result.prefactor) == pytest.approx((1, 32**0.5 / (2 * np.pi)), rel=1e-3)
    assert not result.notes and result.reference_calls == 0 and "activation energy" in repr(result)


def test_one_budget_certifies_all_temperatures(tmp_path):
    """The exact mean times at β = 10 and 20 are 25527.1 and 5.49661e8."""
    truth, sde = (go.Overdamped(go.DoubleWell(tilt)) for tilt in (0.0, 0.01))
    goal = go.FirstExit(go.Interval(-np.inf, 1), x0=-1)
    options = {"betas": [10, 20], "reference": truth, "tolerance": 0.15, "checkpoint": tmp_path / "file"}
    result = go.arrhenius(sde, goal, go.ReactiveFlux(0.003, tolerance=0.05), **options)
    low, high = result.activation_interval
    assert result.reliable and result.reference_calls < 120 and result.plot().get_yscale() == "log"
    assert np.abs(np.log(result.rates * [25527.1, 5.49661e8])).max() < 4 * 0.05
    assert abs(result.activation_energy - np.log(5.49661e8 / 25527.1) / 10) < high - low < 0.05

    go.save(tmp_path / "result", result)
    again = go.arrhenius(sde, goal, go.ReactiveFlux(0.003, tolerance=0.05), **options)
    assert go.load(tmp_path / "result").rates == pytest.approx(again.rates)


def test_a_change_of_channel_is_named():
    """Two barriers in a plane: the higher one is far wider across, so it wins in the heat."""

    def potential(q):
        x, y = q
        right = (1 + jnp.tanh(6 * x)) / 2
        stiffness = 1 + 30 * jnp.exp(-8 * (x + 1) ** 2) - 0.9 * jnp.exp(-8 * (x - 1) ** 2)
        return (0.5 + 0.1 * right) * (1 - jnp.cos(np.pi * x)) + 5 * stiffness * y**2 + jnp.maximum(x**2 - 5, 0) ** 3

    result = go.arrhenius(go.Overdamped(potential), go.Escape([0.0, 0.0]), go.Harmonic(), betas=[6, 15, 40])
    assert [table[0].barrier for table in result.channels[::2]] == pytest.approx([1.2, 1.0], abs=1e-3)
    assert ["curved" in result.notes[0], "leading channel changes" in result.notes[1]] == [True, True]


@pytest.mark.parametrize(
    "options, message",
    [
        ({}, "either temperatures_K"),
        ({"betas": [5, 5]}, "repeats"),
        ({"temperatures_K": [300, -1]}, "temperatures_K"),
        ({"betas": [5, 6], "reference": lambda x: -x, "budget": 30}, "budget"),
        ({"betas": [5], "reference": lambda x: -x, "earlier": 3}, "earlier"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        go.arrhenius(go.Overdamped(go.DoubleWell(0.0)), go.Escape([-1.0]), go.Harmonic(), **options)
