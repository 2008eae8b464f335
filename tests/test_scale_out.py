"""One device, two devices and two processes give the same answer."""

import json
import os
import socket
import subprocess
import sys

import pytest

SCRIPT = """
import json, sys, jax
jax.config.update("jax_enable_x64", True)
devices, processes, rank, port, checkpoint = *map(int, sys.argv[1:5]), sys.argv[5]
jax.config.update("jax_num_cpu_devices", devices)
if processes > 1:
    address = f"127.0.0.1:{port}"
    jax.distributed.initialize(address, processes, rank, coordinator_bind_address=address)
import gosde_nb as go
sde, goal = go.Overdamped(go.DoubleWell(0.3)), go.FirstExit(go.Interval(-9, 1), -1)
solver = go.MonteCarlo(101, 0.01, threads=devices)
result = go.fit(sde, go.GoalOriented(goal, solver, 50), go.Dataset([0.0], [-0.5]), steps=3, checkpoint=checkpoint)
found = go.moments(result.sde, goal, solver)
print(json.dumps([found.mean, found.second, float(result.sde.potential.theta), *result.history["G1"]]))
"""


def launch(folder, devices, processes):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
    commands = [[devices, processes, rank, port, folder / f"{devices}{processes}{rank}"] for rank in range(processes)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "env": environment}
    running = [subprocess.Popen([sys.executable, "-c", SCRIPT, *map(str, command)], **options) for command in commands]
    try:
        outputs = [process.communicate(timeout=240) for process in running]
    finally:
        for process in running:
            process.kill()
    assert not any(process.returncode for process in running), outputs
    return [(json.loads(out.splitlines()[-1]), err) for out, err in outputs]


def test_same_answer_everywhere(tmp_path):
    [(single, _)], [(double, _)], [(first, shown), (second, hidden)] = (
        launch(tmp_path, *n) for n in ((1, 1), (2, 1), (1, 2))
    )
    # The noise is made in float32, and may round differently in pools of different widths.
    assert double == pytest.approx(single, rel=1e-5) and first == pytest.approx(single, rel=1e-5) and first == second
    assert "fit:" in shown and "fit:" not in hidden
    assert sorted(file.name for file in tmp_path.iterdir()) == ["110", "120", "210"]


FACTORISING = """
import os
if hasattr(os, "sched_setaffinity"):  # the tests are bound to one core, where nothing can deadlock
    os.sched_setaffinity(0, range(os.cpu_count()))
import jax.numpy as jnp, gosde_nb as go
sde = go.SDE(go.Parametric(lambda k, x: -k * x, 1.0), lambda x: jnp.linalg.cholesky(jnp.eye(2) + jnp.outer(x, x)))
print(go.gradients(sde, go.FirstExit(go.Ball((0, 0), 1), (0, 0)), go.MonteCarlo(3000, 0.005)).mean.params)
"""


def test_a_step_that_factorises_a_matrix_does_not_hang():
    result = subprocess.run([sys.executable, "-c", FACTORISING], capture_output=True, check=True, timeout=120)
    assert float(result.stdout) > 0
