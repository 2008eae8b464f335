from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import scipy

from gosde_nb._core.arrays import Floats
from gosde_nb.atoms.surrogate import Call, Surrogate
from gosde_nb.rates.exits.climbs import LEG, LEG_STEPS, STRIDE, Climb, Fate, Memory, limited
from gosde_nb.rates.exits.springs import Springs
from gosde_nb.rates.saddles.stationary import Asking, Result, together

Gaps: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]  # what is left of each driven measure, and their slopes


def split_step(gaps: Floats, normals: Floats, slope: Floats, root: Floats) -> tuple[Floats, Floats]:
    "The cheapest move that closes the `gaps`, and the part of the slope in z that leaves them as they are."
    inverse = np.linalg.pinv(normals := normals @ root, rcond=1e-3)
    across = slope @ root - inverse @ (normals @ (slope @ root))
    return -root @ (inverse @ gaps), across


RISING = 0.5  # eV/Å by which the pull must have grown again, for another barrier
NEAR_PEAK = 0.2  # of the greatest pull so far. Below that the slope has turned over, and a climb can start.
SCAN_STEPS = 40
PACE = 0.7
RELAXATIONS = 3  # at most, after a step forward,
STRAIN = 0.01  # or until so many eV are left to gain


class Scan:
    "A relaxed scan, which starts a climb at each barrier. It ends at the first, unless it `goes_on`."

    def __init__(self, x: Floats, gaps: Gaps, is_planned: bool, goes_on: bool = False, turning: float = NEAR_PEAK) -> None:
        self.x = x
        self.gaps = gaps
        self.is_planned = is_planned
        self.goes_on = goes_on
        self.turning = turning
        self.energy = -np.inf
        self.fate = Fate.GOING
        self.steps = 0
        self.steepest = 0.0
        self.is_past = False

    def relaxed(self, root: Floats, memory: Memory) -> Asking[tuple[Call, Floats, Floats]]:
        "Relax until little is left to gain. It returns the last state, the way forward, and the slope across it."
        last = None
        for left in range(RELAXATIONS, -1, -1):
            (here,) = yield [self.x]
            forward, across = split_step(*self.gaps(self.x), here.slope, root)
            if last is not None and not self.goes_on:  # Long steps would find the holes of a molecule's model.
                memory.add(last[0], across - last[1])
            if not left or across @ across / 2 < STRAIN:
                break
            step = limited(-root @ memory(across))
            self.x, last = self.x + step, (scipy.linalg.solve_triangular(root, step, check_finite=False), across)
        return here, forward, across

    def leg(self, root: Floats) -> Asking[list[Climb]]:
        first, memory = self.x, Memory()
        for _ in range(LEG_STEPS):
            here, forward, across = yield from self.relaxed(root, memory)
            self.energy, self.steps = here.energy, self.steps + 1
            if self.steps >= SCAN_STEPS or not np.abs(forward).max() > STRIDE / 4:
                self.fate = Fate.LOST
            if self.has_turned_over(here, forward):
                self.fate = self.fate if self.goes_on else Fate.LOST
                return [Climb(self.x, forward, self.is_planned)]
            if self.fate is Fate.LOST or np.abs(self.x - first).max() > LEG:
                break
            self.x = self.x + PACE * limited(forward) + limited(-root @ memory(across))
        return []

    def has_turned_over(self, here: Call, forward: Floats) -> bool:
        pull = here.slope @ forward / (np.linalg.norm(forward) or 1)
        if self.is_past:
            self.is_past, self.steepest = pull < self.steepest + RISING, min(pull, self.steepest)
            return False
        self.is_past = self.steps > 3 and pull < self.turning * self.steepest and self.steepest > 0
        self.steepest = max(pull, self.steepest)
        return self.is_past


def on_model(surrogate: Surrogate, task: Asking[Result]) -> Result:
    "The result of a `task`, whose every state the model answers."
    made = None
    try:
        while True:
            states = np.array(task.send(made))
            made = list(map(Call, states, *surrogate(states)))
    except StopIteration as stop:
        return stop.value


Search: TypeAlias = Scan | Climb


def after_a_leg(surrogate: Surrogate, springs: Springs, searches: list[Search]) -> list[Climb]:
    "Move each of the `searches` on. It returns the climbs that scans have started."
    by_newton = [each for each in searches if springs.turns and isinstance(each, Climb) and each.mode is not None]
    for climb in by_newton:
        climb.newton_leg(surrogate)
    searches = [each for each in searches if each not in by_newton]
    return sum(on_model(surrogate, together(*(each.leg(springs(each.x)) for each in searches))), [])
