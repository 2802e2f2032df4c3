"""Shift factors of named flowgates at named points, with branches out of service."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from tieline.errors import BadInput
from tieline.model import Model, Name
from tieline_congestion.network.case import Case
from tieline_congestion.network.power_flow import bus_factors

MOST_FACTORS = 5_000_000
_LARGEST_FACTOR = 10


class FlowgateBranch(Model):
    """One row of a flowgate's definition. Flow counts as forward from `from_bus` to `to_bus`."""

    flowgate: Name
    from_bus: int
    to_bus: int
    circuit: int | None = Field(None, ge=1, description="Left out, every circuit between the two buses.")
    weight: Decimal = Field(Decimal(1), ge=-10, le=10)
    role: Literal["monitored", "outage"] = "monitored"


class PointBus(Model):
    """A point's injection is spread over its buses in proportion to their weights."""

    point: Name
    bus: int
    weight: Decimal = Field(Decimal(1), ge=Decimal("1e-9"), le=10**9)


@dataclass
class Definition:
    """Branches go by their place in the case. The outages are this flowgate's own contingency."""

    weights: dict[int, float] = field(default_factory=dict)
    outages: set[int] = field(default_factory=set)


class Study(NamedTuple):
    factors: dict[str, dict[str, Decimal]]
    notes: list[str]


class Network:
    """Raises ValueError for a row that the case cannot match; the caller knows the row's place."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.definitions: dict[str, Definition] = {}
        self.points: dict[str, dict[int, float]] = {}
        self._places = {bus: index for index, bus in enumerate(case.buses)}
        self._between: dict[frozenset[int], list[int]] = {}
        for index, branch in enumerate(case.branches):
            self._between.setdefault(frozenset((branch.from_bus, branch.to_bus)), []).append(index)

    def branches(self, from_bus: int, to_bus: int, circuit: int | None) -> list[int]:
        parallel = self._between.get(frozenset((from_bus, to_bus)))
        if parallel is None:
            raise ValueError(f"the case has no branch between buses {from_bus} and {to_bus}")
        if circuit is not None and not 1 <= circuit <= len(parallel):
            raise ValueError(f"the circuits between buses {from_bus} and {to_bus} number from 1 to {len(parallel)}")
        return parallel if circuit is None else [parallel[circuit - 1]]

    def add_branch(self, row: FlowgateBranch) -> None:
        definition = self.definitions.setdefault(row.flowgate, Definition())
        for index in self.branches(row.from_bus, row.to_bus, row.circuit):
            if row.role == "outage":
                definition.outages.add(index)
            elif index in definition.weights:
                raise ValueError(f"{row.flowgate} already monitors this branch")
            else:
                along = self.case.branches[index].from_bus == row.from_bus
                definition.weights[index] = float(row.weight if along else -row.weight)

    def add_bus(self, row: PointBus) -> None:
        if row.bus not in self._places:
            raise ValueError(f"the case has no bus {row.bus}")
        buses = self.points.setdefault(row.point, {})
        if row.bus in buses:
            raise ValueError(f"{row.point} already has bus {row.bus}")
        buses[row.bus] = float(row.weight)

    def study(self, outages: Collection[int] = (), reference: str | None = None) -> Study:
        """With no points, every bus is one, and a bus that is cut off is left out. A named point may not be."""
        if idle := [name for name, definition in self.definitions.items() if not definition.weights]:
            raise BadInput(*(f"flowgate {name} has no monitored branch" for name in idle))
        if len(self.definitions) * len(self._places) > MOST_FACTORS:
            raise BadInput(f"flowgates times buses may be {MOST_FACTORS:,} at most; split the flowgates' table")
        points = self.points or {str(bus): {bus: 1.0} for bus in self.case.buses}
        sink = self._reference(reference, points)
        by_contingency: dict[frozenset[int], list[str]] = {}
        for name, definition in self.definitions.items():
            by_contingency.setdefault(frozenset((*outages, *definition.outages)), []).append(name)
        factors, notes = {}, []
        for out, names in by_contingency.items():
            rows = bus_factors(self.case, [self.definitions[name].weights for name in names], out, next(iter(sink)))
            at_points = np.column_stack([self._at(rows, buses) for buses in points.values()])
            at_points -= self._at(rows, sink)[:, None]
            cut_off = [point for point, factor in zip(points, at_points[0], strict=True) if np.isnan(factor)]
            if cut_off:
                note = f"{names[0]}: {len(cut_off):,} cut off from the reference: {', '.join(cut_off[:10])}"
                if self.points:
                    raise BadInput(note)
                notes.append(note)
            for name, row in zip(names, at_points, strict=True):
                factors[name] = _exact(name, points, row)
                if all(i in out or not self.case.branches[i].susceptance for i in self.definitions[name].weights):
                    notes.append(f"{name}: every monitored branch is out of service, so its factors are 0")
        return Study({name: factors[name] for name in self.definitions}, notes)

    def _at(self, rows: np.ndarray, buses: Mapping[int, float]) -> np.ndarray:
        weights = np.array(list(buses.values()))
        averaged: np.ndarray = rows[:, [self._places[bus] for bus in buses]] @ (weights / weights.sum())
        return averaged

    def _reference(self, name: str | None, points: Mapping[str, dict[int, float]]) -> dict[int, float]:
        if name is None:
            if self.case.reference_bus is None:
                raise BadInput("the case has no reference bus (type 3); name one with --reference")
            return {self.case.reference_bus: 1}
        if name in points:
            return points[name]
        if bus := [bus for bus in self.case.buses if str(bus) == name]:
            return {bus[0]: 1}
        raise BadInput(f"--reference: {name} is neither a point nor a bus of the case")


def _exact(flowgate: str, points: Collection[str], row: np.ndarray) -> dict[str, Decimal]:
    """To the twelve places that a site keeps."""
    if np.nanmax(np.abs(row), initial=0) > _LARGEST_FACTOR:
        raise BadInput(f"flowgate {flowgate} has a factor beyond {_LARGEST_FACTOR}; check its weights and reactances")
    rounded = (np.round(row, 12) + 0.0).tolist()
    return {point: Decimal(repr(f)) for point, f in zip(points, rounded, strict=True) if not math.isnan(f)}
