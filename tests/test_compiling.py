"""What we assume of JAX and XLA, and what happens where that fails."""

import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from cases import EXIT, WELL_VALUES, assert_within

import gosde_nb as go
from gosde_nb._core import compiling
from gosde_nb.solvers.paths import quick_forces


def own_well(x):
    return jnp.sum((x**2 - 1) ** 2) + 0 * jnp.sin(x[0])


@pytest.mark.parametrize("solver", [go.FEM(), go.MonteCarlo(400, 2e-3)])
def test_a_users_own_potential(solver):
    found = go.moments(go.Overdamped(own_well), EXIT, solver)
    assert_within(found.mean, WELL_VALUES[0.0][0], found.stderr + 1e-3)


def test_a_version_sees_constants_inside_loops():
    def version(table):
        return compiling.version_of(lambda a: jax.lax.fori_loop(0, 3, lambda _, x: x * table, a[0]), [np.ones(2)])

    assert version(np.array([1.0, 2.0])) == version(np.array([1.0, 2.0])) != version(np.array([1.0, 3.0]))


def test_a_jaxpr_that_cannot_be_read_is_never_stale(monkeypatch):
    monkeypatch.setattr(compiling, "contents", lambda value, names: value.no_such_field)
    factor = [2.0]
    apply = compiling.compiled(lambda fn, x: fn(x))

    def scaled(x):
        return factor[0] * x

    assert apply(scaled, np.ones(())) == 2
    factor[0] = 3.0
    assert apply(scaled, np.ones(())) == 3


def test_one_unknown_option_leaves_the_others(monkeypatch):
    monkeypatch.setitem(compiling.SERIAL, "xla_no_such_option", True)
    given = []
    plain = jax.stages.Lowered.compile
    monkeypatch.setattr(
        jax.stages.Lowered, "compile", lambda self, *options: given.append(options) or plain(self, *options)
    )
    assert compiling.machine_code(lambda arrays: -arrays[0], [2.0], serial=True)([2.0]) == -2
    assert set(compiling.SERIAL) - set(given[-1][0]) == {"xla_no_such_option"}


def test_sines_are_exchanged_or_left_alone(monkeypatch):
    x = jnp.linspace(-4, 4, 9)
    assert not re.search(r"= sin ", str(jax.make_jaxpr(partial(quick_forces.with_quick_sines, jnp.sin))(x)))
    monkeypatch.setattr(quick_forces, "exchanged", lambda value: value.no_such_field)
    assert quick_forces.with_quick_sines(jnp.sin, x) == pytest.approx(np.sin(x), abs=1e-6)
