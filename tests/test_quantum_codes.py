"""The guide's recipes as printed, with Quantum ESPRESSO and with Slurm on loopback. Each skips without its programs."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule

import gosde_nb as go

pytestmark = pytest.mark.heavy
GUIDE = Path(__file__).parents[1] / "nbs" / "12_guides" / "07_quantum_codes.ipynb"
TEXT = "".join(line for cell in json.loads(GUIDE.read_text())["cells"] for line in cell["source"])


@pytest.fixture
def recipes(tmp_path, monkeypatch):
    pseudopotentials = os.environ.get("ESPRESSO_PSEUDO", "/usr/share/espresso/pseudo")
    if not (shutil.which("pw.x") and Path(pseudopotentials, "H.pz-vbc.UPF").exists()):
        pytest.skip("needs pw.x and its pseudopotentials")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    settings = {"ESPRESSO_PSEUDO": pseudopotentials, "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}
    settings |= {"OMP_NUM_THREADS": "1", "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    for code, name in re.findall(r"```python\n(# (\w+\.py)\n.*?)```", TEXT, re.DOTALL):
        Path(name).write_text(code)
    subprocess.run([sys.executable, "slab.py"], check=True)
    return __import__("dft").make


def test_the_command(recipes):
    script = re.search(r"```sh\n(.*?)```", TEXT, re.DOTALL)[1]
    run = subprocess.run(["bash", "-ec", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    frames = ase.io.read("rate/calls.xyz", ":")
    assert len(frames) == json.loads(Path("rate/summary.json").read_text())["calls"]
    for frame in frames[::20]:
        assert frame.get_forces() == pytest.approx(recipes().get_forces(frame), abs=0.01)


def test_two_references_in_one_folder_keep_apart(recipes):
    slab = ase.io.read("slab.traj")
    Path("espresso.pwo").write_text("an earlier output")
    states = slab.positions[-1] + 0.1 * np.random.default_rng(0).normal(size=(8, 3))
    alone = [go.ASEReference(slab, calculator=recipes)(x) for x in states]
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda x: go.ASEReference(slab, calculator=recipes)(x), states))
    assert np.allclose(alone, together, atol=1e-3) and Path("espresso.pwo").read_text() == "an earlier output"


@pytest.mark.parametrize("must_converge", [True, False])
def test_an_unconverged_call_fails(recipes, must_converge):
    slab = ase.io.read("slab.traj")
    slab.calc = recipes()
    slab.calc.parameters["input_data"] |= {"electron_maxstep": 2, "scf_must_converge": must_converge, "conv_thr": 1e-12}
    with pytest.raises(Exception, match="failed-call"):
        go.ASEReference(slab)(slab.positions[-1])


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


SLURM = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={home}/munge.socket
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
StateSaveLocation={home}
SlurmdSpoolDir={home}
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=main Nodes=ALL Default=YES State=UP
"""


@pytest.fixture
def slurm(monkeypatch):
    if not all(map(shutil.which, ("slurmctld", "slurmd", "munged", "sbatch"))) or os.geteuid():
        pytest.skip("needs Slurm and MUNGE, and to be root")
    with tempfile.TemporaryDirectory() as home:
        os.chmod(home, 0o755)
        host = socket.gethostname().partition(".")[0]
        Path(home, "slurm.conf").write_text(SLURM.format(home=home, host=host, ports=[free_port(), free_port()]))
        monkeypatch.setenv("SLURM_CONF", f"{home}/slurm.conf")
        monkeypatch.setenv("DASK_JOBQUEUE__SLURM__INTERFACE", "lo")
        subprocess.run(["mungekey", "--keyfile", f"{home}/munge.key"], check=True)
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        munge = ["munged", "-F", *(f"--{option}={home}/munge.{suffix}" for option, suffix in files.items())]
        daemons = []
        try:
            for command in (munge, ["slurmctld", "-D"], ["slurmd", "-D"]):
                daemons.append(subprocess.Popen(command))
                time.sleep(2)
            yield
        finally:
            subprocess.run(["scancel", "--user=root"], timeout=60)
            for daemon in daemons[::-1]:
                daemon.terminate()
                daemon.wait(60)


def test_the_cluster(recipes, slurm):
    run = subprocess.run([sys.executable, "cluster.py"], capture_output=True, text=True, timeout=900)
    assert run.returncode == 0 and re.search(r"reliable +True", run.stdout), run.stdout + run.stderr
    assert len(list(Path().glob("slurm-*.out"))) >= 2


@pytest.mark.parametrize("options", [{}, {"legacy_gpaw": True}])
def test_gpaw_with_its_default_symmetry(options):
    gpaw = pytest.importorskip("gpaw")
    atoms = molecule("H2", vacuum=2, pbc=True)
    atoms.calc = gpaw.GPAW(mode=gpaw.PW(200), txt=None, **options)
    atoms.get_forces()
    reference = go.ASEReference(atoms)
    x = reference.x0 + 0.03 * np.arange(6)
    plain = Atoms(atoms, calculator=gpaw.GPAW(mode=gpaw.PW(200), txt=None, symmetry="off", **options))
    plain.positions = x.reshape(2, 3)
    assert reference(x) == pytest.approx(plain.get_forces().ravel(), abs=0.02)
