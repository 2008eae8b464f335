from typing import NamedTuple

import numpy as np

from gosde_nb._core.arrays import Floats
from gosde_nb.atoms.geometry import hessian_at, longest_move, vibrations
from gosde_nb.atoms.surrogate import Surrogate
from gosde_nb.rates.correction import half_width
from gosde_nb.rates.exits.exits import Exit, Point
from gosde_nb.rates.exits.routes import Route
from gosde_nb.rates.saddles.hessians import (
    hessian_at_rest,
    kramers_factor,
    log_harmonic_weight,
    probed,
    squared_frequencies,
)
from gosde_nb.rates.saddles.rough import STRAYED
from gosde_nb.rates.saddles.stationary import NEWTON_STEP, SETTLED, Asking, stationary_point
from gosde_nb.rates.thermal import Error


def set_hessian(surrogate: Surrogate, point: Point, hessian: Floats) -> None:
    point.hessian, point.squares = hessian, squared_frequencies(surrogate.structure, point.call.x, hessian)


def squares_at(surrogate: Surrogate, point: Point) -> Floats:
    "Its squared frequencies, which are the model's until it is probed."
    if point.squares is None:
        set_hessian(surrogate, point, hessian_at(surrogate, point.call.x))
    assert point.squares is not None
    return point.squares


def log_weight(surrogate: Surrogate, point: Point, kT: float, friction: float) -> float:
    "Of one copy of a well, or of the flux through one copy of a saddle."
    squares = squares_at(surrogate, point)
    if point.mode is None:
        return log_harmonic_weight(surrogate.structure, point.call, squares, kT)
    speed = np.sqrt(kT / (2 * np.pi)) * kramers_factor(np.sqrt(abs(squares[0])), friction)
    return log_harmonic_weight(surrogate.structure, point.call, squares[1:], kT) + float(np.log(speed))


NUDGE = 1e-4  # of a log weight, for a derivative


class Weights(NamedTuple):
    "The log weight of each well and each top, and the errors in it."

    logs: dict[Point, float]
    errors: dict[Point, list[Error]]

    def log_rate(self, exit: Exit) -> float:
        return float(np.log(exit.copies)) + self.logs[exit.top] - self.logs[exit.home]

    def influences(self, route: Route) -> dict[Point, float]:
        "The size of the derivative of the route's log rate in each log weight."
        points = dict.fromkeys(point for each in route.exits for point in (each.home, each.top))
        nudged = (self._replace(logs=self.logs | {each: self.logs[each] + NUDGE}) for each in points)
        logs = [route.rates(each.log_rate)[0] for each in (self, *nudged)]
        return {point: abs(log - logs[0]) / NUDGE for point, log in zip(points, logs[1:])}

    def half_width(self, influences: dict[Point, float]) -> float:
        "Of the 95% interval for a log rate with those `influences`."
        return half_width([(size * own, freedom) for point, size in influences.items() for own, freedom in self.errors[point]])


KNOWN = 1e3  # degrees of freedom, for an error whose size is not estimated from a scatter
UNMEASURED = 0.55  # in a log weight that is the model's harmonic one: a factor of three, at 95%
LEAST_HARMONIC_ERROR = 0.035  # in one that was probed, since the stationary point is not exact


def harmonic_weights(surrogate: Surrogate, exits: list[Exit], kT: float, friction: float) -> Weights:
    points = dict.fromkeys(point for each in exits for point in (each.home, each.top))
    errors = {each: UNMEASURED if each.error is None else np.hypot(each.error, LEAST_HARMONIC_ERROR) for each in points}
    logs = {each: log_weight(surrogate, each, kT, friction) for each in points}
    return Weights(logs, {each: [(errors[each], KNOWN)] for each in points})


FLAT = 0.01  # eV/Å². At room temperature such a mode is 1.6 Å wide, and no parabola describes it.
RETRIES = 2


def measure(surrogate: Surrogate, point: Point, random: np.random.Generator) -> Asking[bool]:
    "Probe its Hessian, and move on if that shows that it is not yet there. It returns whether it is harmonic."
    call, mode, climbed = point.call, point.mode, int(point.mode is not None)
    for retries in range(RETRIES, -1, -1):
        probes, error = yield from probed(surrogate, call, random)
        curvatures, modes = vibrations(surrogate.structure, call.x, hessian := hessian_at_rest(surrogate, call, probes))
        lengths = (call.slope @ modes) / curvatures
        if (np.sum(curvatures < 0) == climbed and np.abs(lengths).max() < 1.5 * SETTLED) or not retries:
            is_harmonic = bool(np.all(np.abs(curvatures) > FLAT) and np.sum(curvatures < 0) == climbed)
            point.call, point.error = call, error if is_harmonic else None
            set_hessian(surrogate, point, hessian)
            return is_harmonic
        is_wrong = (curvatures < 0) & (np.arange(len(curvatures)) >= climbed)
        steps = np.where(is_wrong, np.copysign(NEWTON_STEP, lengths), -np.clip(lengths, -NEWTON_STEP, NEWTON_STEP))
        (moved,) = yield [call.x + modes @ steps]
        call, mode, is_at_rest = yield from stationary_point(surrogate, moved, mode)
        if not is_at_rest or longest_move(surrogate.structure, call.x[None], point.call.x)[0] > STRAYED:
            break
    return False
