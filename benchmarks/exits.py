"""`gosde rate` from a structure and a calculator alone, beside direct dynamics and what a user would run without us.

CASES names a folder of cases, as for `reactions.py`, with `chemistry/vacancy_in_CuNi.xyz`. The heptamer needs
OptBench's structure: give its file as HEPTAMER. The direct runs need asap3.
"""

import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import ase.io
import direct
import numpy as np
import structures
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.mep import NEB
from ase.optimize import BFGS, FIRE
from ase.vibrations import Vibrations
from recording import RESULTS, cores, run
from scipy.integrate import cumulative_trapezoid

import gosde_nb as go
from gosde_nb.cli.words import named_calculator

KEPT = "time_ps time_interval_ps rate_per_s rate_interval_per_s harmonic_rate_per_s reliable reason calls".split()
KEPT += "channels temperatures frequency_error activation_energy_eV activation_energy_interval_eV".split()


def command(atoms: Any, *runs: str, figure: str = "") -> list[dict[str, Any]]:
    """Each of the `runs` gives the flags of one command. They share a folder, and each starts a new process."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        atoms.write(Path(folder, "structure.traj"))
        for number, flags in enumerate(runs, start=1):
            start = time.perf_counter()
            words = [sys.executable, "-m", "gosde_nb", "rate", "structure.traj", *flags.split()]
            paths = os.pathsep.join([*os.environ.get("PYTHONPATH", "").split(os.pathsep), str(Path(__file__).parent)])
            done = subprocess.run(
                words, cwd=folder, stdout=subprocess.PIPE, text=True, env=os.environ | {"PYTHONPATH": paths}
            )
            row = {"flags": flags, "seconds": time.perf_counter() - start, "cores": cores(), "printed": done.stdout}
            print(done.stdout, row["seconds"], flush=True)
            own = Path(folder, "rate", "" if number == 1 else f"run-{number}")
            found = json.loads((own / "summary.json").read_text())
            for each in found["temperatures"]:
                del each["channels"]
            rows.append(row | {name: found[name] for name in KEPT if name in found})
            if figure and number == 1:
                shutil.copy(own / "rate.png", RESULTS / figure)
    return rows


def cases(*patterns: str) -> list[Path]:
    return [file for pattern in patterns for file in sorted(Path(os.environ["CASES"]).glob(f"{pattern}.extxyz"))]


def as_given(atoms: Any, shake: float, seed: int, turned: bool = False) -> Any:
    """Shaken by so many Å, as a user's structure would be. A molecule may also be turned and shifted."""
    given = atoms.copy()
    given.set_positions(given.positions + shake * np.random.default_rng(seed).normal(size=given.positions.shape))
    if turned and atoms.info["calculator"] == "tblite":
        given.euler_rotate(40, 70, 110, center="COM")
        given.translate([1, 2, 3])
    given.info = {"charge": atoms.info["charge"]} if atoms.info.get("charge") else {}
    return given


class Noisy(EMT):  # type: ignore[misc]
    """With errors of 3 meV and 20 meV/Å."""

    def calculate(self, atoms: Any, *arguments: Any) -> None:
        super().calculate(atoms, *arguments)
        random = np.random.default_rng(zlib.crc32(atoms.positions.tobytes()))
        self.results["energy"] = self.results["free_energy"] = self.results["energy"] + 0.003 * random.normal()
        self.results["forces"] = self.results["forces"] + 0.02 * random.normal(size=(len(atoms), 3))


def one_run(atoms: Any, calculator: str, kelvin: Any, options: dict[str, Any]) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore", category=go.AccuracyWarning):
        result = go.rate(atoms, kelvin, calculator=named_calculator(calculator, {}), progress=False, **options)
    row = {name: getattr(result, name) for name in ("calls", "reliable", "status", "rate_per_s", "rate_interval_per_s")}
    row |= {"seconds": time.process_time(), "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}
    row["channels"] = [(each.barrier, each.copies, 1e12 * each.harmonic_rate) for each in result.channels or ()]
    if result.channels and result.arrhenius:
        found = result.arrhenius.diffusion[0]
        row |= {
            "unseen": result.channels.unseen,
            "diffusion": found and 1e-4 * np.r_[found.coefficient, found.interval],
        }
        row |= {"harmonic_rate_per_s": 1e12 * result.arrhenius.harmonic_rates[0]}
    return json.loads(json.dumps(row, default=list))


def alone(atoms: Any, calculator: str, kelvin: Any, **options: Any) -> dict[str, Any]:
    """In a process of its own, so that its time includes the imports and the compiling."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        print(row := pool.submit(one_run, atoms, calculator, kelvin, options).result(), flush=True)
    return row


def on_cases(files: list[Path], listed: bool = True, calculator: str = "", key: int = 0) -> list[dict[str, Any]]:
    """Harmonic runs. If they are `listed`, that is up to 0.2 eV above the known barrier."""
    rows = []
    for file in files:
        known = (start := ase.io.read(file, 0)).info
        options = {"harmonic": True, "key": key, "max_barrier": round(known["barrier_eV"] + 0.2, 1) if listed else None}
        row = alone(as_given(start, 0.01, key), calculator or known["calculator"], known["temperature_K"], **options)
        rows.append({"case": file.stem, "barrier": known["barrier_eV"], "known": known["harmonic_rate_per_s"]} | row)
    return rows


def hops() -> Any:
    return on_cases(cases("solids/*"))


def unlisted_hops() -> Any:
    """With another key, and only as high as the rate needs. `hops` says what they miss."""
    return on_cases(cases("solids/*"), listed=False, key=1)


def noisy_hops() -> Any:
    return on_cases(cases("solids/*"), calculator="exits:Noisy")


def small_molecules() -> Any:
    return on_cases([each for each in cases("molecules/*") if len(ase.io.read(each, 0)) <= 8])


def alloy() -> Any:
    atoms = ase.io.read(Path(os.environ["CASES"], "chemistry", "vacancy_in_CuNi.xyz"))
    return [alone(atoms, "emt", 600, harmonic=True, max_barrier=1.2)]


def heptamer() -> Any:
    atoms = ase.io.read(os.environ["HEPTAMER"])
    atoms.pbc = True  # which eOn's format takes for granted, and ASE's reader does not set
    keys = map(int, os.environ.get("KEYS", "0 1 2").split())
    return [alone(atoms, "structures:Morse", 300, harmonic=True, max_barrier=1.52, key=key) for key in keys]


def pt111() -> Any:
    """The second run is for the direct dynamics."""
    slab = structures.UNRELAXED["pt111"]()
    return [alone(slab, "emt", 300), alone(slab, "emt", 400, friction=10, tolerance=0.06)]


def vacancy() -> Any:
    return [alone(structures.UNRELAXED["vacancy"](), "emt", 700, friction=10, tolerance=0.06)]


def large_cell() -> Any:
    return [alone((bulk("Cu", a=3.59, cubic=True) * (6, 6, 7))[1:], "emt", 700, tolerance=0.06)]


def al100() -> Any:
    return [alone(structures.UNRELAXED["al100"](), "emt", 400, friction=10, tolerance=0.06)]


def butane() -> Any:
    return [alone(structures.UNRELAXED["butane"](), "tblite", 300)]


def malonaldehyde() -> Any:
    return [alone(structures.UNRELAXED["malonaldehyde"](), "tblite", 300)]


def temperatures() -> Any:
    """HCN to HNC, at one temperature and at five."""
    atoms, target = structures.UNRELAXED["hcn"](), go.DistanceRange((1, 2), hi=1.15)
    return [alone(atoms, "tblite", kelvin, target=target) for kelvin in (1000, [1000, 850, 700, 600, 500])]


def direct_vacancy() -> Any:
    atoms = structures.UNRELAXED["vacancy"]()
    return direct.statistics(direct.vacancy_track(atoms, direct.positions_over(atoms, 700, 0.008, 400_000)), 0.008)


def direct_al100() -> Any:
    atoms = structures.UNRELAXED["al100"]()
    frames = direct.positions_over(atoms, 400, 0.008, 1_200_000)
    return direct.statistics(direct.adatom_track(atoms, frames, atoms.cell.array[:2, :2] / 4, 0.4), 0.008)


def direct_pt111() -> Any:
    """The fcc, hcp and top sites together make one lattice, and the adatom never rests on a top."""
    atoms = structures.UNRELAXED["pt111"]()
    first, second = atoms.cell.array[:2, :2] / 4
    grid = np.array([first + second, 2 * second - first]) / 3
    frames = direct.positions_over(atoms, 400, 0.015, 300_000)
    return direct.statistics(direct.adatom_track(atoms, frames, grid, 0.3), 0.015)


class Counted(EMT):  # type: ignore[misc]
    calls = 0

    def calculate(self, *arguments: Any, **options: Any) -> None:
        Counted.calls += 1
        super().calculate(*arguments, **options)


def with_hessians(well: Any, top: Any, start: float) -> dict[str, float]:
    """The barrier, and the cost since `start`, once both Hessians are known."""
    barrier = top.get_potential_energy() - well.get_potential_energy()
    row = {"barrier": barrier, "calls_to_saddle": Counted.calls}
    for atoms in (well, top):
        with tempfile.TemporaryDirectory() as folder:
            Vibrations(atoms, go.ASEReference(atoms).free, name=folder).run()
    return row | {"calls": Counted.calls, "seconds": time.perf_counter() - start}


def peers_on(name: str, atom: int, move: Any) -> dict[str, Any]:
    """One hop that the user already knows: a band of five moving images, and Sella from the midpoint."""
    from sella import Sella

    def relaxed(share: float) -> Any:
        atoms = structures.UNRELAXED[name]()
        atoms.positions[atom] += share * move(atoms)
        atoms.calc = Counted()
        BFGS(atoms, logfile=None).run(fmax=0.01)
        return atoms

    Counted.calls, start = 0, time.perf_counter()
    first = relaxed(0)
    images = [first, *(first.copy() for _ in range(5)), relaxed(1)]
    for image in images[1:-1]:
        image.calc = Counted()
    band = NEB(images, climb=True, method="improvedtangent")
    band.interpolate()
    FIRE(band, logfile=None).run(fmax=0.01, steps=300)
    rows = {"band": with_hessians(first, max(images, key=lambda each: each.get_potential_energy()), start)}
    Counted.calls, start = 0, time.perf_counter()
    first = relaxed(0)
    top = first.copy()
    top.positions[atom] += move(first) / 2
    top.calc = Counted()
    Sella(top, logfile=None).run(fmax=0.01, steps=300)
    return rows | {"sella": with_hessians(first, top, start)}


def peers() -> Any:
    return {
        "pt100": peers_on("pt100", -1, lambda atoms: atoms.cell[0] / 4),
        "pt111": peers_on(
            "pt111", -1, lambda atoms: (atoms.cell[0] + atoms.cell[1]) / 12 * structures.toward_hcp(atoms)
        ),
        "vacancy": peers_on("vacancy", 0, lambda atoms: -atoms.positions[0]),
    }


def activation() -> Any:
    """Twenty random double wells. Each surrogate is a little off, and the truth is a double integral."""
    rows = []
    x = np.linspace(-2.5, 0.8, 20_001)
    for key in range(20):
        random = np.random.default_rng(key)
        true = np.r_[random.uniform(0.7, 1.5), random.uniform(-0.15, 0.15), random.uniform(-0.03, 0.03)]
        betas = random.uniform(6, 9) * np.linspace(1, 2, 5)
        exact = []
        for beta in betas:
            energy = beta * structures.wavy_well(true, x[None])
            inner = cumulative_trapezoid(np.exp(-energy), x, initial=0)
            exact.append(beta * np.trapezoid((np.exp(energy) * inner)[x > -1], x[x > -1]))
        truth, sde = (
            go.Overdamped(go.Parametric(structures.wavy_well, each))
            for each in (true, true + random.normal(0, 0.004, 3))
        )
        goal = go.FirstHit(go.Interval(0.8, np.inf), x0=-1.0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", go.AccuracyWarning)
            found = go.arrhenius(
                sde, goal, go.ReactiveFlux(0.003, tolerance=0.05), betas=betas, reference=truth, key=key
            )
        slope = np.polyfit(betas, np.log(exact), 1)[0]
        rows.append(
            {
                "truth": slope,
                "interval": found.activation_interval,
                "reliable": found.reliable,
                "calls": found.reference_calls,
            }
        )
        print(rows[-1], flush=True)
    return rows


SECTIONS = [hops, unlisted_hops, noisy_hops, small_molecules, alloy, pt111, vacancy, al100, butane, malonaldehyde]
SECTIONS += [temperatures, direct_vacancy, direct_al100, direct_pt111, peers, activation, heptamer, large_cell]

if __name__ == "__main__":
    run("exits", SECTIONS)
