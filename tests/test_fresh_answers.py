"""Each call sees the user's functions as they are now."""

from types import SimpleNamespace

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cases import EXIT, WELL_VALUES, assert_within, well

import gosde_nb as go

THETA = [0.0]


def tilted(x, theta):
    return jnp.sum((x**2 - 1) ** 2 + theta * (x + 1) ** 3 / 3)


def test_a_global_an_attribute_and_an_array_changed_in_place():
    settings = SimpleNamespace(theta=0.0)
    array = np.zeros(1)
    sde = go.Overdamped(lambda x: tilted(x, THETA[0] + settings.theta + array))
    for change, theta in [
        (lambda: THETA.__setitem__(0, 0.25), 0.25),
        (lambda: setattr(settings, "theta", 0.25), 0.5),
        (lambda: array.fill(0.5), 1.0),
    ]:
        change()
        assert go.moments(sde, EXIT, go.FEM()).mean == pytest.approx(WELL_VALUES[theta][0], rel=1e-3)


def test_the_noise_the_region_and_the_integrand():
    values = {"sigma": 1.0, "radius": 1.0, "rate": 1.0}
    sde = go.SDE(lambda x: 0 * x, lambda x: values["sigma"])
    goal = go.FirstExit(go.LevelSet(lambda x: abs(x[0]) - values["radius"]), 0, integrand=lambda x: values["rate"])
    for name in values:
        values[name] = 2.0
        found = go.moments(sde, goal, go.MonteCarlo(400, 2e-3))
        assert_within(found.mean, values["rate"] * (values["radius"] / values["sigma"]) ** 2, found.stderr)


def test_loading_into_other_code(tmp_path):
    def network(activation):
        return go.Overdamped(eqx.nn.MLP(1, "scalar", 4, 1, activation, key=jax.random.key(0)))

    go.save(tmp_path / "model", network(jnp.tanh))
    assert eqx.tree_equal(go.load(tmp_path / "model", like=network(jnp.tanh)), network(jnp.tanh))
    with pytest.warns(go.AccuracyWarning, match="another model"):
        go.load(tmp_path / "model", like=network(jnp.sin))


def test_large_seeds_differ():
    keys = 1, 2**32 + 1, 2**64 + 1, jax.random.key(1)
    means = [go.moments(well(0.5), EXIT, go.MonteCarlo(20, 4e-3), key).mean for key in keys]
    assert len(set(means[:3])) == 3 and means[3] == pytest.approx(means[0])


def test_a_model_that_the_user_has_compiled_in_the_other_precision():
    sde = well(0.5)
    own = jax.jit(lambda x: sde.force(x) + jnp.asarray(sde.potential.theta)).trace(jnp.zeros(1))
    with jax.enable_x64(True):
        found = go.moments(sde, EXIT, go.MonteCarlo(200, 4e-3))
    assert abs(found.mean - 5.12019) < 4 * found.stderr
    assert own.lower().compile()(jnp.zeros(1)) == pytest.approx(0.0, abs=1e-6)  # −θ(x + 1)² + θ, and it still runs
