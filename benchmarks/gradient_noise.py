"""The time and the variance of a saved network's second-moment gradient. It uses only names that the release has."""

import json
import sys
import time
import warnings

import equinox as eqx
import numpy as np
from jax.flatten_util import ravel_pytree

import gosde_nb as go

warnings.filterwarnings("ignore", "The time step may bias")
network = eqx.tree_deserialise_leaves(sys.argv[1], go.MLP(2, center=(-0.3, 0.8), confinement=0.1))
goal = go.FirstHit(go.Ellipse((-0.1, 0.47), (0.4, 0.2)), x0=(-0.55, 1.45), horizon=1e4)
seconds, runs = [], []
for key in range(60):
    start = time.perf_counter()
    result = go.gradients(go.Overdamped(network), goal, go.MonteCarlo(1000, 0.01), key)
    seconds.append(time.perf_counter() - start)
    runs.append([ravel_pytree(eqx.filter(part, eqx.is_array))[0] for part in (result.second, result.second_stderr)])
values, errors = np.array(runs, float).swapaxes(0, 1)
size = np.sum(values.mean(axis=0) ** 2)
variances = {"scatter": values.var(axis=0, ddof=1).sum() / size, "reported": np.mean(errors**2, axis=0).sum() / size}
print(json.dumps({"first": seconds[0], "seconds": np.median(seconds)} | variances))
