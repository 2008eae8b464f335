"""Time a saved network's second-moment gradient for 20 keys: gradient_noise.py FILE FIRST_KEY."""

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
for key in range(int(sys.argv[2]), int(sys.argv[2]) + 20):
    start = time.perf_counter()
    result = go.gradients(go.Overdamped(network), goal, go.MonteCarlo(1000, 0.01), key)
    seconds.append(time.perf_counter() - start)
    runs.append([ravel_pytree(eqx.filter(part, eqx.is_array))[0] for part in (result.second, result.second_stderr)])
print(json.dumps([seconds, np.array(runs, float).tolist()]))
