"""How a benchmark checks its run and shows its figures."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple


class WrongResult(Exception):
    """The run did not do its work, so its speed means nothing."""


def require(holds: object, fault: str) -> None:
    if not holds:
        raise WrongResult(fault)


class Latency(NamedTuple):
    count: int
    median_ms: float
    p99_ms: float
    worst_ms: float

    @classmethod
    def of(cls, seconds: Iterable[float]) -> "Latency":
        """Percentiles are by nearest rank, so each is a figure that was measured."""
        ranked = sorted(seconds)
        require(ranked, "nothing was measured")
        return cls(len(ranked), *(1000 * ranked[math.ceil(share * len(ranked)) - 1] for share in (0.5, 0.99, 1)))


LATENCY_COLUMNS = ("Count", "Median, ms", "p99, ms", "Worst, ms")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 1 else f"{value:.2f}"
    return f"{value:,}" if isinstance(value, int) else str(value)


def show_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, as docs/speed.md has it."""
    lines = [list(columns), *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("| " + " | ".join(map(str.ljust, line, widths)) + " |")
    print(flush=True)
