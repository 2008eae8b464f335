from collections.abc import Callable

import numpy as np

from gosde_nb.landscape.diffusion import Kind, hops_of, kind_for, primitive_cells, tensor_of
from gosde_nb.learning.for_a_paper import STUCK, Diffusion
from gosde_nb.rates.exits.exits import Exit, Point
from gosde_nb.rates.exits.survey import BATCHES, Survey
from gosde_nb.rates.harmonic import Weights
from gosde_nb.rates.saddles.stationary import Asking
from gosde_nb.rates.sampling.regions import symmetries_at

MOST_KINDS = 3  # of well that a defect may visit
RETURNING = 4.0  # kT above the way back, up to which another well's exits are sought
STRAYING = 0.05  # of a well's rate may lead to other kinds of well


def kinds_of_well(start: Point, shares: dict[Exit, float]) -> list[Point]:
    "The start, and the other wells that its leading exits end in."
    return list(dict.fromkeys([start, *(each.far for each in start.exits if each.far and shares.get(each, 0) > STRAYING)]))


def repeats(survey: Survey, wells: list[Point]) -> bool:
    "Whether the cell holds a crystal, in which the defect visits a few kinds of well."
    space = symmetries_at(survey.goal.structure, survey.start.call.x.tobytes())[0]
    return len(wells) <= MOST_KINDS and primitive_cells(space, space.placed(survey.start.call.x)) > 1


def search_beyond(survey: Survey, wells: list[Point], may_go_on: Callable[[], bool]) -> Asking[bool]:
    "For the exits of the other `wells`. It returns whether that was done."
    for well in wells[1:]:
        height = min(each.barrier for each in well.exits) + RETURNING * survey.kT
        while not (yield from survey.exploration(well).finished(height, (1, BATCHES[0]))):
            if not may_go_on():
                return False
    return True


def diffusion_among(survey: Survey, wells: list[Point], weights: Weights) -> Diffusion | str:
    "Or why there is none."
    space = symmetries_at(survey.goal.structure, survey.start.call.x.tobytes())[0]
    kinds, widths = [Kind(each.call.x, []) for each in wells], []
    for well, kind in zip(wells, kinds):
        rates = {each: float(np.exp(weights.log_rate(each))) for each in well.exits if not each.is_artefact}
        stays = {each: rate for each, rate in rates.items() if each.far in wells or kind_for(space, kinds, each.product)}
        if not sum(stays.values()) > (1 - STRAYING) * sum(rates.values()):
            return "The defect goes on to other kinds of well, so it has no one coefficient."
        kind.exits.extend((copy(each.product), rate / len(each.maps)) for each, rate in stays.items() for copy in each.maps)
        widths.append(weights.half_width({well: 1.0} | {each.top: rate / sum(stays.values()) for each, rate in stays.items()}))
    if not (hops := hops_of(space, kinds)):
        return "Several atoms move in a hop, and the cell does not show how many of them are the defect."
    tensor, reach = tensor_of(hops), tensor_of([each._replace(rate=1.0) for each in hops])
    if np.trace(reach) <= STUCK * space.spacing**2:
        return "The defect only rattles between a few sites."
    dimensions = int(np.sum(np.linalg.eigvalsh(reach) > STUCK * np.trace(reach)))
    mean = float(np.trace(tensor)) / dimensions
    half = float(np.mean(widths))
    return Diffusion(tensor, mean, (mean * float(np.exp(-half)), mean * float(np.exp(half))), dimensions)
