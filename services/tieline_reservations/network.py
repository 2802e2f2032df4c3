"""Paths, and the factor of a transfer on each. A path is one direction of a flowgate."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from tieline.terms import FlowDirection
from tieline_reservations.units import scaled

Points = tuple[str, str]


class Gate(NamedTuple):
    id: str
    one_to_one: bool
    sold_in_reverse: bool
    factors: Mapping[str, Decimal]


class Path(NamedTuple):
    flowgate_id: str
    direction: FlowDirection
    one_to_one: bool
    has_atc: bool
    """False for a reverse direction that has no limit."""


class Network:
    """Every list over paths is in the order of `paths`: each flowgate forward, then reverse."""

    def __init__(self, gates: Iterable[Gate]) -> None:
        self.paths: list[Path] = []
        columns: list[dict[str, int]] = []
        for gate in gates:
            for direction in FlowDirection:
                has_atc = direction is FlowDirection.FORWARD or gate.sold_in_reverse
                self.paths.append(Path(gate.id, direction, gate.one_to_one, has_atc))
                columns.append({point: direction.sign * scaled(factor) for point, factor in gate.factors.items()})
        self.index_of = {(path.flowgate_id, path.direction): index for index, path in enumerate(self.paths)}
        self.nothing = (0,) * len(self.paths)
        points = {point for column in columns for point in column}
        self._at = {point: tuple(column.get(point, 0) for column in columns) for point in points}

    def factors(self, source: str, sink: str) -> list[int]:
        sending, receiving = self._at.get(source, self.nothing), self._at.get(sink, self.nothing)
        return [sent - received for sent, received in zip(sending, receiving, strict=True)]

    def loading(self, source: str, sink: str) -> list[int]:
        """The same with counterflow as zero, since counterflow frees no ATC."""
        return [factor if factor > 0 else 0 for factor in self.factors(source, sink)]

    def loads(self, path: int, source: str, sink: str) -> bool:
        return self._at.get(source, self.nothing)[path] > self._at.get(sink, self.nothing)[path]
