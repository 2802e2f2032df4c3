"""The same redispatch put to pandapower and PyPSA. Only an environment with benchmarks/peers.txt can import this.

Each has the whole network, with limits on the flowgates' branches alone. The base injections are fixed loads, and a
resource is two generators: one from 0 up to its INC, and one from 0 down to its DEC.
"""

import logging
import math
from pathlib import Path

import numpy as np
import pandapower
import pypsa
from matpowercaseframes import CaseFrames
from pandapower.pypower.makePTDF import makePTDF

from benchmarks.relief_cases import Answer, Floats, LoadedNetwork
from tieline_dispatch.planner.problem import Problem

_BASE_MVA = 100
_BASE_KV = 500
_BASE_OHM = _BASE_KV**2 / _BASE_MVA

for _talkative in ("pandapower", "pypsa", "linopy"):
    logging.getLogger(_talkative).setLevel(logging.ERROR)


class _Tables:
    """The problem as columns. Buses go by their place in the case."""

    def __init__(self, network: LoadedNetwork, problem: Problem) -> None:
        place_of, branches, offers = network.power_flow.place_of, network.case.branches, problem.offers
        live = [place for place, branch in enumerate(branches) if branch.susceptance]
        self.buses, self.reference = list(place_of.values()), place_of[str(network.case.reference_bus)]
        self.sending = [place_of[str(branches[place].from_bus)] for place in live]
        self.receiving = [place_of[str(branches[place].to_bus)] for place in live]
        self.reactance_ohm = np.array([_BASE_OHM / branches[place].susceptance for place in live])
        limit_of = {place: gate.limit_mw for place, gate in zip(network.branches, problem.gates, strict=True)}
        self.limits_mw = np.array([limit_of.get(place, math.inf) for place in live], dtype=float)
        self.loads_mw = -network.injections_mw
        self.generator_buses = [place_of[offer.point] for offer in offers] * 2
        self.most_mw = np.array([offer.inc_mw for offer in offers] + [0] * len(offers), dtype=float)
        self.least_mw = np.array([0] * len(offers) + [-offer.dec_mw for offer in offers], dtype=float)
        self.prices = [float(offer.inc_price) for offer in offers] + [float(offer.dec_price) for offer in offers]
        self._ids = [offer.id for offer in offers]

    def answer(self, generation_mw: Floats) -> Answer:
        return Answer(dict(zip(self._ids, generation_mw.reshape(2, -1).sum(axis=0).tolist(), strict=True)))


class Pandapower:
    def __init__(self, network: LoadedNetwork, problem: Problem) -> None:
        self._tables = tables = _Tables(network, problem)
        self._net = net = pandapower.create_empty_network(sn_mva=_BASE_MVA)
        pandapower.create_buses(net, len(tables.buses), _BASE_KV)
        pandapower.create_ext_grid(net, tables.reference, min_p_mw=0, max_p_mw=0)
        limited = np.isfinite(tables.limits_mw)
        pandapower.create_lines_from_parameters(
            net,
            tables.sending,
            tables.receiving,
            length_km=1,
            r_ohm_per_km=0,
            x_ohm_per_km=tables.reactance_ohm,
            c_nf_per_km=0,
            max_i_ka=np.where(limited, tables.limits_mw / (math.sqrt(3) * _BASE_KV), 1),
            max_loading_percent=np.where(limited, 100, 0),  # 0 leaves a line out of the constraints
        )
        pandapower.create_loads(net, tables.buses, tables.loads_mw, controllable=False)
        generators = pandapower.create_sgens(
            net, tables.generator_buses, 0, min_p_mw=tables.least_mw, max_p_mw=tables.most_mw, controllable=True
        )
        pandapower.create_poly_costs(net, generators, "sgen", tables.prices)

    def solve(self) -> Answer | None:
        try:
            pandapower.rundcopp(self._net)
        except pandapower.OPFNotConverged:
            return None
        return self._tables.answer(self._net.res_sgen.p_mw.to_numpy())


class Pypsa:
    """`Network.optimize` is these two steps, which are kept apart so that the solve can be timed alone too."""

    def __init__(self, network: LoadedNetwork, problem: Problem) -> None:
        self._tables = tables = _Tables(network, problem)
        self._net = net = pypsa.Network()
        buses, size_mw = np.array([f"bus {bus}" for bus in tables.buses]), tables.most_mw - tables.least_mw
        net.add("Carrier", "AC")
        net.add("Bus", buses, v_nom=_BASE_KV)
        net.add("Load", buses, bus=buses, p_set=tables.loads_mw)
        net.add(
            "Line",
            [f"line {number}" for number in range(len(tables.sending))],
            bus0=buses[tables.sending],
            bus1=buses[tables.receiving],
            x=tables.reactance_ohm,
            s_nom=tables.limits_mw,
        )
        net.add(
            "Generator",
            [f"generator {number}" for number in range(len(size_mw))],
            bus=buses[tables.generator_buses],
            p_nom=size_mw,
            p_min_pu=tables.least_mw / size_mw,
            p_max_pu=tables.most_mw / size_mw,
            marginal_cost=tables.prices,
        )

    def create_model(self) -> None:
        self._net.optimize.create_model(include_objective_constant=False, consistency_check=False)

    def solve(self) -> Answer | None:
        status, _ = self._net.optimize.solve_model(solver_name="highs", io_api="direct", log_to_console=False)
        return self._tables.answer(self._net.generators_t.p.to_numpy()[0]) if status == "ok" else None


def pandapower_factors(path: Path) -> Floats:
    """A row for every branch, from a reading of the file that owes nothing to ours."""
    frames = CaseFrames(str(path))
    bus, branch = frames.bus.to_numpy(float), np.pad(frames.branch.to_numpy(float), ((0, 0), (0, 20)))
    place_of = {number: place for place, number in enumerate(bus[:, 0])}
    branch[:, :2] = [[place_of[end] for end in ends] for ends in branch[:, :2]]
    bus[:, 0] = range(len(bus))
    return makePTDF(frames.baseMVA, bus, branch)
