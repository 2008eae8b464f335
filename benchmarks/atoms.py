"""Certified rates of atoms, all with the same defaults, beside what a user would run without us."""

import json
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import structures
from ase import units
from ase.calculators.emt import EMT
from ase.md.langevin import Langevin
from ase.mep import NEB
from ase.optimize import FIRE
from ase.vibrations import Vibrations
from recording import RESULTS, cores, run
from structures import Hop

import gosde_nb as go


def certified(hop: Hop, budget: int, key: int, tolerance: float) -> dict[str, Any]:
    """Seven tenths of the calls refine, and the rest certify."""
    start = time.perf_counter()
    reference = go.ASEReference(hop.atoms)
    system = go.atomic_system(hop.atoms, temperature_K=hop.temperature)
    goal = go.FirstHit(hop.target, reference.x0)
    solver = go.ReactiveFlux(hop.dt, tolerance=tolerance)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", go.AccuracyWarning)
        refined = go.refine(system, reference, goal, solver, budget=budget * 7 // 10, key=key)
        found = go.certify(refined.sde, reference, goal, solver, budget=budget * 3 // 10, key=key)
    row = {name: getattr(found, name) for name in ("uncorrected", "estimate", "interval", "reliable")}
    row |= {"calls": refined.reference_calls + found.reference_calls, "seconds": time.perf_counter() - start}
    row |= {"cores": cores(), "tolerance": tolerance, "warnings": [str(each.message) for each in caught]}
    print(row, flush=True)
    return row


def ammonia() -> Any:
    return [certified(structures.ammonia(), 500, key, 0.03) for key in range(5)]


def gold() -> Any:
    """Through the command, from a structure file."""
    options = "--calculator emt --temperature 300 --target moved:-1:2.2:x --target moved:-1:2.2:y --budget 700"
    rows = []
    for key in range(3):
        with tempfile.TemporaryDirectory() as folder:
            structures.gold().atoms.write(Path(folder, "slab.traj"))
            start = time.perf_counter()
            command = [sys.executable, "-m", "gosde_nb", "rate", "slab.traj", *options.split(), "--key", str(key)]
            printed = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True).stdout
            found = json.loads(Path(folder, "rate", "summary.json").read_text())
            if key == 0:
                shutil.copy(Path(folder, "rate", "rate.png"), RESULTS / "gold.png")
        row = {"estimate": found["time_ps"], "interval": found["time_interval_ps"], "reliable": found["reliable"]}
        row |= {"calls": found["calls"], "seconds": time.perf_counter() - start, "cores": cores(), "tolerance": 0.04}
        rows.append(row | {"printed": printed})
        print(printed, row, flush=True)
    return rows


def silver() -> Any:
    return [certified(structures.silver(), 700, 0, 0.03)]


def vacancy() -> Any:
    return [certified(structures.vacancy(), 1500, 0, 0.08)]


def dimethylamine() -> Any:
    return [certified(structures.dimethylamine(), 1000, key, 0.03) for key in range(2)]


def watched() -> Any:
    """The mean of 300 first passages of silver, in ps, by ASE's own Langevin dynamics."""
    hop = structures.silver()
    start = hop.atoms.positions.copy()
    random = np.random.default_rng(0)
    options = {"temperature_K": hop.temperature, "friction": 0.01 / units.fs, "fixcm": False, "rng": random}
    dynamics = Langevin(hop.atoms, 1000 * hop.dt * units.fs, **options)
    times = []
    for _ in range(300):
        hop.atoms.positions = start
        spread = np.sqrt(hop.atoms.get_masses()[:, None] * units.kB * hop.temperature)
        hop.atoms.set_momenta(spread * random.normal(size=start.shape))
        steps = 0
        while np.linalg.norm((hop.atoms.positions - start)[-1, :2]) < 2.0:
            dynamics.step()
            steps += 1
        times.append(steps * hop.dt)
    return {"mean": np.mean(times), "stderr": np.std(times) / np.sqrt(300), "calls": sum(times) / hop.dt}


class Counted(EMT):  # type: ignore[misc]
    calls = 0

    def calculate(self, *arguments: Any, **options: Any) -> None:
        Counted.calls += 1
        super().calculate(*arguments, **options)


def frequencies(atoms: Any, free: list[int]) -> Any:
    """The energies of the normal modes, from the lowest."""
    with tempfile.TemporaryDirectory() as folder:
        vibrations = Vibrations(atoms, free, name=folder)
        vibrations.run()
        return vibrations.get_energies()


def harmonic_time(hop: Hop, atom: int, move: Any, ways: int) -> dict[str, float]:
    """Vineyard's time in ps for `ways` equal hops, from a band of five moving images, with Kramers' factor."""
    Counted.calls = 0
    free = go.ASEReference(hop.atoms).free
    final = hop.atoms.copy()
    final.positions[atom] += move
    images = [*(hop.atoms.copy() for _ in range(6)), structures.relaxed(final, Counted())]
    for image in images[:-1]:
        image.calc = Counted()
    band = NEB(images, climb=True, method="improvedtangent")
    band.interpolate()
    FIRE(band, logfile=None).run(fmax=0.01)
    energies = [image.get_potential_energy() for image in images]
    well, top = (frequencies(image, free) for image in (images[0], images[int(np.argmax(energies))]))
    drifting = 3 * (len(free) == len(final))
    ratio = np.exp(np.log(well.real[drifting:]).sum() - np.log(top.real[1 + drifting :]).sum())
    planck = 1e12 * units._hplanck / units._e  # in eV ps
    damping = 10 / (2 * 2 * np.pi * abs(top[0]) / planck)
    barrier = max(energies) - energies[0]
    rate = ways * ratio / planck * (np.hypot(1, damping) - damping) * np.exp(-barrier / (units.kB * hop.temperature))
    return {"time": 1 / rate, "barrier": barrier, "calls": Counted.calls}


def harmonic() -> Any:
    slab = structures.gold()
    crystal = structures.vacancy()
    return {
        "gold": harmonic_time(slab, -1, slab.atoms.cell[0] / 2, 4),
        "vacancy": harmonic_time(crystal, 0, -crystal.atoms.positions[0], 1),
    }


if __name__ == "__main__":
    run("atoms", [ammonia, gold, silver, watched, vacancy, harmonic, dimethylamine])
