"""The DC power flow's sensitivities, solved for the monitored rows alone."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from tieline.errors import BadInput
from tieline_congestion.network.case import Case


def bus_factors(
    case: Case, flowgates: Sequence[Mapping[int, float]], outages: Collection[int], reference_bus: int
) -> NDArray[np.float64]:
    """MW on each flowgate (a row) for 1 MW sent from each bus (a column) to the reference; NaN where it is cut off.

    A flowgate is a weight for each of its branches; branches go by their place in the case. With B the bus
    susceptance matrix and m a flowgate's flow per bus angle, its row is the solution of B x = m, as B is symmetric.
    """
    place, count = {bus: index for index, bus in enumerate(case.buses)}, len(case.buses)
    sending = np.array([place[branch.from_bus] for branch in case.branches])
    receiving = np.array([place[branch.to_bus] for branch in case.branches])
    susceptance = np.array([branch.susceptance for branch in case.branches], np.float64)
    susceptance[list(outages)] = 0

    monitored = np.zeros((count, len(flowgates)))
    for column, weights in enumerate(flowgates):
        for branch, weight in weights.items():
            monitored[sending[branch], column] += weight * susceptance[branch]
            monitored[receiving[branch], column] -= weight * susceptance[branch]

    live = susceptance != 0
    i, j, b = sending[live], receiving[live], susceptance[live]
    _, island = connected_components(coo_array((np.ones(len(b)), (i, j)), shape=(count, count)), directed=False)
    reference = place[reference_bus]
    solved = np.flatnonzero((island == island[reference]) & (np.arange(count) != reference))
    matrix = coo_array((np.r_[b, b, -b, -b], (np.r_[i, j, i, j], np.r_[i, j, j, i])), shape=(count, count)).tocsc()

    factors = np.full((len(flowgates), count), np.nan)
    factors[:, reference] = 0
    if len(solved):
        try:
            # B is symmetric, so ordering it that way and favouring its diagonal keeps the factors sparser.
            factored = splu(
                matrix[solved][:, solved].tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.1,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise BadInput("the case has no DC solution: some of its reactances cancel each other out") from None
        # One row at a time: given many at once, SuperLU starts BLAS threads that cost more than they save.
        factors[:, solved] = [factored.solve(row) for row in monitored[solved].T]
    return factors
