"""`gosde rate` from a structure and a calculator alone, beside direct dynamics and what a user would run without us.

The heptamer needs OptBench's structure: give its file as HEPTAMER. `dft_like` needs chgnet, and the direct runs asap3.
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
from pathlib import Path
from typing import Any

import ase.io
import direct
import numpy as np
import structures
from ase.build import bulk, fcc100
from ase.calculators.emt import EMT
from ase.mep import NEB
from ase.optimize import BFGS, FIRE
from ase.vibrations import Vibrations
from recording import RESULTS, cores, run
from scipy.integrate import cumulative_trapezoid

import gosde_nb as go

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


def of(name: str, *runs: str, figure: str = "") -> Any:
    return command(structures.UNRELAXED[name](), *runs, figure=figure)


def pt100() -> Any:
    return of("pt100", "--calculator emt --temperature 300 --harmonic --max-barrier 1.4")


def pt111() -> Any:
    return of(
        "pt111",
        "--calculator emt --temperature 300",
        "--calculator emt --temperature 400 --tolerance 0.08",
        figure="pt111.png",
    )


def vacancy() -> Any:
    return of("vacancy", "--calculator emt --temperature 700 --tolerance 0.04")


def al100() -> Any:
    return of("al100", "--calculator emt --temperature 400 --tolerance 0.06")


HNC = "--calculator tblite --target distance:1,2:0:1.15"


def hcn() -> Any:
    return of("hcn", f"{HNC} --temperature 300")


def isotopes() -> Any:
    hot = f"{HNC} --temperature 1000,850,700,600,500"
    return of("hcn", hot, f"{hot} --mass 2=2.014", figure="hcn.png")


def butane() -> Any:
    return of("butane", "--calculator tblite --temperature 300 --tolerance 0.05")


def malonaldehyde() -> Any:
    return of("malonaldehyde", "--calculator tblite --temperature 300 --tolerance 0.045")


def heptamer() -> Any:
    flags = "--calculator structures:Morse --temperature 300 --harmonic --max-barrier 1.52 --budget 1000"
    if "HEPTAMER" not in os.environ:
        sys.exit("heptamer needs OptBench's structure. Give its file as HEPTAMER.")
    atoms = ase.io.read(os.environ["HEPTAMER"])
    atoms.pbc = True  # which eOn's format takes for granted, and ASE's reader does not set
    return command(atoms, flags)


def dft_like() -> Any:
    atoms = structures.adatom(fcc100, "Cu", 3.62, (3, 3, 3), "hollow", 2)
    return command(atoms, "--calculator structures:chgnet --temperature 500 --tolerance 0.06")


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


def cost_at(repeats: tuple[int, int, int]) -> dict[str, float]:
    """Of aluminium: a force in a batch of walkers, ASE's and asap3's, and a fit to ten calls once it is compiled."""
    from asap3 import EMT as FastEMT

    from gosde_nb._core.compiling import one_question
    from gosde_nb.landscape.surface import energies_at
    from gosde_nb.learning.refit import refit
    from gosde_nb.problem.systems import Overdamped
    from gosde_nb.solvers.paths.quick_forces import for_stepping

    def seconds(work: Any, times: int) -> float:
        work(0)
        start = time.process_time()
        for k in range(times):
            work(k + 1)
        return (time.process_time() - start) / times

    atoms = bulk("Al", cubic=True, a=3.994) * repeats
    atoms.calc = EMT()
    system, reference = go.atomic_system(atoms, temperature_K=700), go.ASEReference(atoms)
    states = reference.x0 + np.random.default_rng(0).normal(0, 0.12, (32, len(reference.x0)))
    answers = [reference.results(x) for x in states[:10]]
    data = go.Dataset(states[:10], *([each[name] for each in answers] for name in ("forces", "energy")))
    row: dict[str, float] = {"atoms": len(atoms)}
    for name, calculator in (("ase", EMT()), ("asap3", FastEMT())):
        atoms.calc = calculator
        row[name] = seconds(lambda k: (atoms.set_positions(states[k].reshape(-1, 3)), atoms.get_forces()), 5)
    with one_question():
        batch = for_stepping, Overdamped(system.potential), states.astype(np.float32)
        row["force"] = seconds(lambda _: np.asarray(energies_at(*batch)[1]), 5) / len(states)
    start = time.process_time()
    row["fit"] = seconds(lambda _: refit(system, [data], 400), 1)
    row["first_fit"] = time.process_time() - start - row["fit"]
    return row | {"megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}


def growth() -> Any:
    """In order of size, so the peak memory so far is that of the latest."""
    return [cost_at(repeats) for repeats in ((3, 3, 3), (5, 5, 4), (7, 6, 6))]


SECTIONS = [pt100, pt111, vacancy, al100, hcn, isotopes, butane, malonaldehyde]
SECTIONS += [direct_vacancy, direct_al100, direct_pt111, peers, activation, growth]
SECTIONS += [dft_like, heptamer]  # last, since they need what may not be at hand

if __name__ == "__main__":
    run("exits", SECTIONS)
