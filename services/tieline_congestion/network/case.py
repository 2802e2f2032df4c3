"""The buses and branches of a MATPOWER case, read from its text."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from tieline.errors import BadInput

_BUS_NUMBER, _BUS_TYPE = 0, 1
_FROM, _TO, _REACTANCE, _TAP, _STATUS = 0, 1, 3, 8, 10
_REFERENCE_TYPE, _ISOLATED_TYPE = 3, 4
_MOST_FAULTS = 100

_START = re.compile(r"\s*(?:\w+\.)?(bus|branch)\s*=\s*\[")
_CHANGED_BY_CODE = re.compile(r"\s*\w+\.branch\s*\((?!\s*:\s*,\s*\[\s*BR_R[ ,]+BR_X\s*\]).*\)\s*=")


class Branch(NamedTuple):
    from_bus: int
    to_bus: int
    circuit: int
    """Its place among the branches between the same two buses, from 1, in the file's order."""
    susceptance: float
    """Zero when it is out of service."""


class Case(NamedTuple):
    buses: tuple[int, ...]
    reference_bus: int | None
    branches: tuple[Branch, ...]


def parse_case(text: str, source: str) -> Case:
    faults: list[str] = []
    rows: dict[str, list[tuple[str, list[float]]]] = {"bus": [], "branch": []}
    for matrix, line, cells in _matrix_rows(text, source):
        place, least = f"{source}: line {line}", (_BUS_TYPE if matrix == "bus" else _STATUS) + 1
        try:
            numbers = [float(cell) for cell in cells]
        except ValueError:
            faults.append(f"{place}: a {matrix} row must hold only numbers")
        else:
            if len(numbers) < least:
                faults.append(f"{place}: a {matrix} row needs at least {least} columns, not {len(numbers)}")
            rows[matrix].append((place, numbers))
        if len(faults) >= _MOST_FAULTS:
            break
    faults = faults or [f"{source}: no mpc.{name} matrix; is it a MATPOWER .m case?" for name in rows if not rows[name]]
    if faults:
        raise BadInput(*faults)
    types = _bus_types(rows["bus"], faults)
    branches = tuple(_branches(rows["branch"], types, faults))
    if faults:
        raise BadInput(*faults)
    return Case(tuple(types), next((bus for bus, kind in types.items() if kind == _REFERENCE_TYPE), None), branches)


def _code_lines(text: str) -> Iterator[tuple[int, str]]:
    """Lines without their comments, and joined where they end in `...`."""
    in_comment, begun = False, ""
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip() in ("%{", "%}"):
            in_comment = line.strip() == "%{"
        elif not in_comment:
            code, continued, _ = line.partition("%")[0].partition("...")
            begun = f"{begun} {code}"
            if not continued:
                yield number, begun
                begun = ""


def _matrix_rows(text: str, source: str) -> Iterator[tuple[str, int, list[str]]]:
    matrix = None
    for number, code in _code_lines(text):
        if matrix is None:
            # Scaling every impedance alike, as distribution cases do, leaves the factors as they are.
            if _CHANGED_BY_CODE.match(code):
                raise BadInput(f"{source}: line {number}: code changes the branches; write the case out with savecase")
            if not (start := _START.match(code)):
                continue
            matrix, code = start[1], code[start.end() :]
        body, closed, _ = code.partition("]")
        for row in body.split(";"):
            if cells := row.replace(",", " ").split():
                yield matrix, number, cells
        matrix = None if closed else matrix
    if matrix:
        raise BadInput(f"{source}: the {matrix} matrix is never closed; is the file cut short?")


def _bus_types(rows: list[tuple[str, list[float]]], faults: list[str]) -> dict[int, float]:
    types: dict[int, float] = {}
    for place, row in rows:
        number = row[_BUS_NUMBER]
        if not number.is_integer() or not 0 <= number < 10**12:
            faults.append(f"{place}: {number:g} is not a bus number")
        elif int(number) in types:
            faults.append(f"{place}: bus {int(number)} is listed twice")
        else:
            types[int(number)] = row[_BUS_TYPE]
    return types


def _branches(rows: list[tuple[str, list[float]]], types: dict[int, float], faults: list[str]) -> Iterator[Branch]:
    circuits: Counter[frozenset[int]] = Counter()
    for place, row in rows:
        if missing := [end for end in (row[_FROM], row[_TO]) if end not in types]:
            faults.append(f"{place}: the case has no bus {missing[0]:.12g}")
            continue
        ends = int(row[_FROM]), int(row[_TO])
        circuits[frozenset(ends)] += 1
        in_service = row[_STATUS] != 0 and all(types[end] != _ISOLATED_TYPE for end in ends)
        reactance = row[_REACTANCE] * (row[_TAP] or 1)
        if in_service and (abs(reactance) < 1e-12 or not math.isfinite(reactance)):
            faults.append(f"{place}: the branch from {ends[0]} to {ends[1]} needs a finite reactance other than 0")
            continue
        yield Branch(*ends, circuits[frozenset(ends)], 1 / reactance if in_service else 0)
