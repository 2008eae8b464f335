"""Problems that several test files share."""

import jax.numpy as jnp
import numpy as np

import gosde_nb as go

EXIT = go.FirstExit(go.Interval(-np.inf, 1), x0=-1)
HIT = go.FirstHit(go.Ellipse((-0.1, 0.47), (0.4, 0.2)), x0=(-0.55, 1.45))
BROWNIAN = go.SDE(lambda x: 0 * x, 1.0)
ORNSTEIN = go.SDE(lambda x: -x, 2**0.5)
LANDSCAPE = go.Overdamped(go.MullerBrown(1 / 28))

# By nested quadrature: θ -> E τ, E τ², and their derivatives in θ.
WELL_VALUES = {
    0.0: (3.56943, 22.8218, 2.17577, 28.8526),
    0.25: (4.21190, 32.1672, 3.02415, 47.8804),
    0.5: (5.12019, 48.2023, 4.34075, 84.5420),
    0.75: (6.44620, 77.5570, 6.43147, 159.494),
    1.0: (8.44318, 135.082, 9.82159, 322.268),
}


def well(theta, beta=1.0):
    return go.Overdamped(go.DoubleWell(theta), beta)


def well_force(x):
    return -(4 * x**3 - 4 * x + 0.5 * (x + 1) ** 2)


def well_data(n=40):
    x = np.linspace(-1.6, 1.2, n)
    return go.Dataset(x, well_force(x), x**4 - 2 * x**2 + 0.5 * (x**3 / 3 + x**2 + x))


RACE = go.HitsBefore(go.Interval(1, np.inf), go.Interval(-np.inf, -1), x0=0)


def steady_drift(k, x):
    return k + 0 * x


def pushed(k):
    """Brownian motion with drift k. It wins RACE with the chance 1/(1 + exp(−2k)), in a mean time tanh(k)/k."""
    return go.SDE(go.Parametric(steady_drift, k), 1.0)


def spring_energy(k, q):
    return k * q @ q / 2


def oscillator(k):
    """Almost free of friction."""
    return go.Underdamped(go.Parametric(spring_energy, k), friction=1e-3)


def rotating_drift(params, x):
    return -params[0] * x + params[1] * jnp.array([-x[1], x[0]]) + jnp.array([0.3, 0.0])


def varying_noise(x):
    return jnp.array([[1 + 0.3 * jnp.sin(x[1]), 0.3, 0.0], [0.0, 0.8 + 0.2 * x[0] ** 2, 0.4]])


def rotating(params=(1.0, 2.0)):
    return go.SDE(go.Parametric(rotating_drift, np.array(params)), varying_noise)


def difference(fn, at, step=1e-4):
    return (np.asarray(fn(at + step)) - np.asarray(fn(at - step))) / (2 * step)


def assert_within(estimate, truth, stderr):
    assert np.all(np.abs(np.asarray(estimate) - truth) < 4 * np.asarray(stderr)), (estimate, truth, stderr)
