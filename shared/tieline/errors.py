"""Errors whose text is meant for the person who supplied the input."""

from collections.abc import Sequence

from pydantic import ValidationError

_MOST_SHOWN_CHARACTERS = 60


class BadInput(ValueError):
    """Input that cannot be used. Each fault names its place and its cause."""

    def __init__(self, *faults: str) -> None:
        super().__init__("\n".join(faults))
        self.faults = faults


def field_path(location: Sequence[int | str]) -> str:
    """Write a location as it would be typed: `tags[2].mw`."""
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).lstrip(".")


def faults_of(error: ValidationError, place: str = "") -> list[str]:
    """One line for each invalid field, led by `place` (a file, a row) where there is one."""
    faults = []
    errors = error.errors(include_url=False)
    holding_a_fault = {found["loc"][:depth] for found in errors for depth in range(len(found["loc"]))}
    for found in errors:
        if found["type"] == "too_short" and found["loc"] in holding_a_fault:
            continue  # the list only looks short because its invalid items were left out
        cause = found["msg"].removeprefix("Value error, ")
        if found["type"] == "extra_forbidden":
            cause = "no such field"
        elif isinstance(found["input"], str | int | float):
            cause += f" (got {found['input']!r:.{_MOST_SHOWN_CHARACTERS}})"
        faults.append(": ".join(filter(None, (place, field_path(found["loc"]), cause))))
    return faults
