"""Potentials on a line, and their mean times by quadrature."""

import numpy as np

import gosde_nb as go


def bump(x, centre, width):
    return np.e ** (-((x - centre) ** 2) / (2 * width**2))  # for NumPy and JAX alike


def on_a_line(energy):
    return go.Overdamped(lambda x: energy(x[0]))


def time_to_leave(energy, left, start, right, reflect=False):
    """The overdamped mean time at β = 1, from the Green's function of the interval. Its left end may `reflect`."""
    x, h = np.linspace(left, right, 400_001, retstep=True)
    heights = energy(x) - energy(x).min()
    resistance, k = h * np.exp(heights), np.searchsorted(x, start)
    before, after = np.cumsum(resistance), np.cumsum(resistance[::-1])[::-1]
    shares = 1.0 if reflect else np.minimum(before, before[k]) / before[-1]
    return float(h * np.sum(shares * np.minimum(after, after[k]) * np.exp(-heights)))
