"""What we assume of JAX and XLA, and what happens where that fails."""

import re
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from ase.build import bulk
from cases import EXIT, WELL_VALUES, assert_within

import gosde_nb as go
from gosde_nb._core import compiling
from gosde_nb.atoms.neighbour_tables import traced_table
from gosde_nb.atoms.pairs import listed_pairs
from gosde_nb.problem.structures import Structure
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


def through_pure_callback(fn, x):
    return jax.pure_callback(fn, jax.ShapeDtypeStruct(x.shape, x.dtype), x)


def through_a_loop(fn, x):
    return jax.lax.fori_loop(0, 1, lambda _, x: through_pure_callback(fn, x), x)


def through_a_rule(fn, x):
    called = jax.custom_jvp(lambda x: through_pure_callback(fn, x))
    called.defjvp(lambda primals, tangents: (called(*primals), tangents[0]))
    return called(x)


@pytest.mark.parametrize("route", [through_pure_callback, through_a_loop, through_a_rule])
def test_a_function_behind_a_callback_may_be_defined_again(route):
    current = {}
    apply = compiling.compiled(lambda fn, x: fn(x))

    def model(x):
        return jax.nn.relu(route(current["fn"], x))

    for factor in (2, 3):
        current["fn"] = lambda x, factor=factor: factor * np.asarray(x)
        assert apply(model, jnp.ones(())) == factor
    programs = set(compiling.PROGRAMS)
    assert apply(model, jnp.ones(())) == 3 and set(compiling.PROGRAMS) == programs


@pytest.mark.parametrize("search", [traced_table, partial(listed_pairs, capacity=999)])
def test_our_own_callbacks_do_not_recompile(search):
    atoms = bulk("Cu", cubic=True) * 3

    def version(cutoff):
        structure = Structure.of(atoms, np.arange(atoms.positions.size))
        return compiling.version_of(lambda arrays: search(structure, arrays[0], cutoff)[:2], [atoms.positions])

    assert version(3.0) == version(3.0) != version(3.1)
