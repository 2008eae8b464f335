import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from gosde_nb.solvers.paths.noise import normals, path_seeds, uniforms

STEPS = jnp.broadcast_to(jnp.arange(16384)[:, None], (16384, 65))
FLIPPED = np.array([[0, 0]] + [[1 << i, 0] for i in range(32)] + [[0, 1 << i] for i in range(32)], np.uint32)
SEEDS = {"random": path_seeds(1, 65), "one bit apart": path_seeds(2, 1) ^ FLIPPED}


@pytest.mark.parametrize("seeds", SEEDS.values(), ids=SEEDS)
def test_tuples_are_uniform(seeds):
    u = (np.asarray(uniforms(seeds, STEPS, range(3))) * 16).astype(int)
    triples = {"steps": (u[0:-1:3], u[1::3], u[2::3]), "coordinates": (u[:, 0], u[:, 1], u[:, 2])}
    for a, b, c in triples.values():
        assert 1e-4 < stats.chisquare(np.bincount((256 * a + 16 * b + c).ravel(), minlength=4096)).pvalue < 1 - 1e-4


@pytest.mark.parametrize("seeds", SEEDS.values(), ids=SEEDS)
def test_paths_and_coordinates_are_uncorrelated(seeds):
    z = np.asarray(normals(seeds, STEPS, range(2)), float).reshape(len(STEPS), -1)
    correlations = np.corrcoef(z.T)[np.triu_indices(z.shape[1], 1)]
    assert np.abs(correlations).max() * np.sqrt(len(z)) < 5.2  # of 8,385 normal numbers


def test_sums_tails_and_spectrum():
    z = np.asarray(normals(path_seeds(3, 65), STEPS, range(4)), float)
    assert stats.kstest(z.reshape(-1, 256, 4, 65).sum(axis=1).ravel() / 16, "norm").pvalue > 1e-3
    assert stats.binomtest(int((np.abs(z) > 4).sum()), z.size, 2 * stats.norm.sf(4)).pvalue > 1e-3
    power = (np.abs(np.fft.rfft(z, axis=0)[1:-1]) ** 2).mean(axis=(1, 2)) / len(z)
    assert np.abs(power - 1).max() * np.sqrt(4 * 65) < 5.2
