from enum import Enum, auto

import numpy as np
import scipy

from gosde_nb._core.arrays import Floats
from gosde_nb.atoms.geometry import DIFFERENCE, longest_move
from gosde_nb.atoms.surrogate import Call, Surrogate
from gosde_nb.rates.saddles.rough import STRAYED
from gosde_nb.rates.saddles.stationary import Asking, Residual, newton_steps


class Fate(Enum):
    GOING = auto()
    ARRIVED = auto()
    LOST = auto()


STRIDE = 0.12  # Å, the furthest that a coordinate moves in a step


def limited(step: Floats) -> Floats:
    return step / max(np.abs(step).max() / STRIDE, 1)


MEMORY = 8  # steps


class Memory:
    "The inverse Hessian that the last few steps imply, by L-BFGS. It starts as the identity."

    def __init__(self) -> None:
        self.pairs: list[tuple[Floats, Floats]] = []

    def add(self, step: Floats, change: Floats) -> None:
        is_convex = step @ change > 0.01 * step @ step
        self.pairs = [*self.pairs[1 - MEMORY :], (step, change)] if is_convex else self.pairs

    def __call__(self, slope: Floats) -> Floats:
        if not self.pairs:
            return slope / 2
        return scipy.optimize.LbfgsInvHessProduct(*map(np.array, zip(*self.pairs)))._matvec(slope)


ALIGNED = 0.3  # of the curvature. If less of H v lies across v, then v is the softest mode.


def softer(here: Call, root: Floats, mode: Floats) -> Asking[tuple[Floats, Floats]]:
    "A unit vector in z that is nearer to the softest than `mode`, and the Hessian times it."

    def times(vector: Floats) -> Asking[Floats]:
        (there,) = yield [here.x + DIFFERENCE * root @ vector]
        return (there.slope - here.slope) @ root / DIFFERENCE

    image = yield from times(mode)
    across = image - (mode @ image) * mode
    if np.linalg.norm(across) <= ALIGNED * abs(mode @ image):
        return mode, image
    basis = np.array([mode, across / np.linalg.norm(across)])
    images = np.array([image, (yield from times(basis[1]))])
    mix = np.linalg.eigh(basis @ images.T)[1][:, 0]
    return mix @ basis, mix @ images


LEG = 0.3  # Å. A search goes this far, or
LEG_STEPS = 10  # so many steps, between two looks at the model's uncertainty.
LEVEL = 0.01  # eV/Å, the force at which a search has arrived
MOST_STEPS = 80  # of one search. Nearly all that arrive do so in half as many.
MOST_CONVEX = 8  # of them, in which no mode curves down


class Climb:
    "A search for a saddle: up the softest mode, and down all others. With no `mode`, it is a descent."

    def __init__(self, x: Floats, mode: Floats | None, is_planned: bool = False) -> None:
        self.x = self.origin = x
        self.mode = mode
        self.is_planned = is_planned  # or it began with a random push
        self.energy = -np.inf
        self.fate = Fate.GOING
        self.steps = self.convex = 0

    def leg(self, root: Floats) -> Asking[list["Climb"]]:
        first, memory, last = self.x, Memory(), None
        mode = image = 0 * self.x if self.mode is None else scipy.linalg.solve_triangular(root, self.mode)
        for _ in range(LEG_STEPS):
            (here,) = yield [self.x]
            slope, self.energy = here.slope @ root, here.energy
            if last is not None:
                memory.add(last[0], slope - last[1] - mode * (mode @ (slope - last[1])))
            if self.mode is not None:
                mode, image = yield from softer(here, root, mode / np.linalg.norm(mode))
                self.mode = root @ mode / np.linalg.norm(root @ mode)
            if self.has_ended(here, mode @ image) or np.abs(self.x - first).max() > LEG:
                break
            up = limited(root @ mode * (mode @ slope) / max(-mode @ image, 1e-3))
            down = memory(slope - mode * (mode @ slope))
            down = limited(-root @ (down - mode * (mode @ down)))
            along = np.linalg.norm(up) / (np.linalg.norm(root @ mode) or 1) * np.sign(mode @ slope)
            self.x = self.x + up + down
            last = scipy.linalg.solve_triangular(root, down, check_finite=False), slope + along * image
        return []

    def newton_leg(self, surrogate: Surrogate) -> None:
        "With the whole Hessian, which a molecule needs: its torsions are a thousand times softer than its bonds."
        assert self.mode is not None
        first, size = self.x, len(self.x)
        unchanged = Residual(first, np.zeros(size), np.zeros((size, size)))
        self.x, self.mode = newton_steps(surrogate, unchanged, LEG / 2, self.mode / np.linalg.norm(self.mode))
        (self.energy, _), (slope, ahead) = surrogate(np.array([self.x, self.x + DIFFERENCE * self.mode]))
        self.steps += LEG_STEPS // 2 - 1
        self.convex += (LEG_STEPS // 2 - 1) * ((curvature := (ahead - slope) @ self.mode) > 0)
        self.has_ended(Call(self.x, self.energy, slope), curvature)
        if longest_move(surrogate.structure, self.x[None], self.origin)[0] > STRAYED:
            self.fate = Fate.LOST

    def has_ended(self, here: Call, curvature: float) -> bool:
        self.convex += curvature > 0
        if np.abs(here.slope).max() < LEVEL and curvature <= 0:
            self.fate = Fate.ARRIVED
        elif self.steps >= MOST_STEPS or self.convex > MOST_CONVEX or not np.isfinite(here.energy):
            self.fate = Fate.LOST
        self.steps += self.fate is Fate.GOING or not self.steps
        return self.fate is not Fate.GOING
