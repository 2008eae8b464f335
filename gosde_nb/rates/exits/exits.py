from dataclasses import dataclass, field
from functools import partial

import numpy as np

from gosde_nb._core.arrays import Floats
from gosde_nb.atoms.graphs import bonds_of, is_molecule
from gosde_nb.atoms.shapes import SAME_SHAPE, squared_gaps, symmetries_of
from gosde_nb.atoms.surrogate import Call, Surrogate
from gosde_nb.landscape.diffusion import is_row_slide
from gosde_nb.problem.structures import Structure
from gosde_nb.rates.saddles.crossing import Crossing, changes_bonds
from gosde_nb.rates.sampling.regions import (
    Map,
    Region,
    copies_in_solid,
    molecular_regions,
    solid_regions,
    symmetries_at,
    symmetry_number,
)


@dataclass(eq=False)
class Point:
    "A minimum or a saddle of the reference, which stands for all its copies."

    call: Call
    mode: Floats | None = None  # of a saddle
    exits: list["Exit"] = field(default_factory=list)  # of a minimum
    hessian: Floats | None = None
    squares: Floats | None = None  # its squared frequencies, in 1/ps²
    error: float | None = None  # the standard error of its log harmonic weight, once its Hessian has been probed


@dataclass(eq=False)
class Exit:
    "One kind of way out of the well `home`. The `maps` take it to each of its copies."

    home: Point
    top: Point
    crossing: Crossing
    regions: tuple[Region, Region]  # of the home and of the top, if this were the only exit
    maps: list[Map]
    copies: float
    depth: float  # of the well beyond, in eV below the saddle
    is_artefact: bool  # of a cell that is too small
    hits: int = 0  # by random searches
    is_planned: bool = False  # or only random searches have found it
    is_followed: bool = False  # whether the reference has been asked for the minimum beyond
    far: Point | None = None  # that minimum, or the start if it is a copy of that
    onto: Map = np.asarray  # from `far` to the product
    back: "Exit | None" = None

    @property
    def product(self) -> Floats:
        return self.crossing.ahead[-1]

    @property
    def is_lucky(self) -> bool:
        return self.hits < 2 and not self.is_planned

    @property
    def barrier(self) -> float:
        return self.top.call.energy - self.home.call.energy


def relabelled(order: Floats, sign: int, states: Floats) -> Floats:
    return sign * states.reshape(-1, len(order), 3)[:, order].reshape(states.shape)


def molecular_maps(structure: Structure, well: Region, product: Floats) -> list[Map]:
    "A reaction may start from any copy of the well, and a change of shape only from this one."
    x = well.centre
    maps: list[Map] = [partial(relabelled, *each) for each in zip(*symmetries_of(structure, x, 1 * bonds_of(structure, x)))]
    if changes_bonds(structure, x, product):
        return list({bonds_of(structure, each(product)).tobytes(): each for each in maps}.values())
    gaps = squared_gaps(well.shape(well.images(x)), well.shape(x[None]))[:, 0]
    return [each for each, gap in zip(maps, gaps) if gap < SAME_SHAPE / 2]


def exit_over(surrogate: Surrogate, home: Point, crossing: Crossing, alike: float) -> Exit:
    structure, x, product = surrogate.structure, home.call.x, crossing.ahead[-1]
    if is_molecule(structure):
        regions = molecular_regions(structure, x, crossing)
        maps, slides = molecular_maps(structure, regions[0], product), False
        copies = symmetry_number(regions[0]) / symmetry_number(regions[1])
    else:
        maps, space = copies_in_solid(surrogate, x, crossing, alike), symmetries_at(structure, x.tobytes())[0]
        regions, copies = solid_regions(structure, x, crossing, maps), len(maps)
        slides = is_row_slide(space, *space.placed(np.array([x, product])))
    depth = -float(np.diff(surrogate(np.array([crossing.saddle.x, product]))[0])[0])
    return Exit(home, Point(crossing.saddle, crossing.mode), crossing, regions, maps, copies, depth, slides)


def way_back(surrogate: Surrogate, exit: Exit, far: Point, alike: float) -> Exit:
    "From the minimum `far` at the end of its descent, over the same top."
    saddle, mode, behind, ahead, *_ = exit.crossing
    back = exit_over(surrogate, far, Crossing(saddle, -mode, ahead, behind, True, True), alike)
    back.top, back.far, back.back = exit.top, exit.home, exit
    back.is_planned = back.is_followed = True
    return back
