import numpy as np
import scipy

from gosde_nb._core.arrays import Floats
from gosde_nb.atoms.graphs import is_molecule
from gosde_nb.atoms.surrogate import Surrogate
from gosde_nb.rates.saddles.geodesics import Closeness

SLACK = 0.02  # of the mean stiffness, on every coordinate. It stands for the torsions, which no pair resists.


def spring_matrix(closeness: Closeness, x: Floats) -> Floats:
    "JᵀJ, where J is the slope of each pair's closeness, with the slack added."
    slopes = closeness(x[None])[1][:, 0]
    by_axis = [scipy.sparse.kron(closeness.incidence * slopes[:, [k]], np.eye(3)[k]) for k in range(3)]
    jacobian = sum(by_axis).tocsc()[:, list(closeness.structure.free)]
    matrix = (jacobian.T @ jacobian).toarray()
    return matrix + SLACK * np.mean(np.diag(matrix)) * np.eye(len(x))


def root_of(matrix: Floats) -> Floats:
    "W, where W Wᵀ is the inverse of `matrix`."
    return scipy.linalg.lapack.dtrtri(scipy.linalg.cholesky(matrix))[0]


NUDGE = 0.02  # Å, over which the model's stiffness is measured


class Springs:
    "A cheap guess at the Hessian about a minimum. In a molecule it turns with the bonds."

    def __init__(self, surrogate: Surrogate, minimum: Floats) -> None:
        self.closeness = Closeness(surrogate.structure, minimum[None])
        self.turns = is_molecule(surrogate.structure)
        matrix = spring_matrix(self.closeness, minimum)
        move = NUDGE * np.random.default_rng(0).normal(size=len(minimum))
        ahead, behind = surrogate(np.array([minimum + move, minimum - move]))[1]
        self.scale = abs(move @ (ahead - behind)) / (2 * move @ matrix @ move)
        self.root = root_of(self.scale * matrix)

    def __call__(self, x: Floats) -> Floats:
        "W at `x`. A step W z has the energy |z|²/2."
        return root_of(self.scale * spring_matrix(self.closeness, x)) if self.turns else self.root
