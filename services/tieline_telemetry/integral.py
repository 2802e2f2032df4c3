"""The time-weighted integral of an official transfer, by minute, quarter hour and hour."""

from typing import NamedTuple

from tieline_telemetry.seconds import HOUR, MINUTE, QUARTER_HOUR

MOST_GAPS = 30


class Held(NamedTuple):
    """A gap in the samples, and the MW-seconds that were counted across it."""

    start: float
    stop: float
    mws: float = 0.0


Gaps = tuple[Held, ...]


class Books(NamedTuple):
    """Everything before `at` is counted, in MW-seconds, and the transfer stands at `mw` from then on."""

    at: float
    mw: float = 0.0
    hour_mws: float = 0.0
    minute_mws: float = 0.0
    measured: bool = False
    """Whether all of this minute so far rests on a measurement fresh enough to judge by."""
    last_average_mw: float | None = None
    quarter_marks_mws: tuple[float, ...] = ()
    gaps: Gaps = ()
    heard: bool = False
    """Whether the transfer has reported in this hour, or was held from an earlier one."""


class Minute(NamedTuple):
    """An average is None where the minute was not measured throughout."""

    start: float
    average_mw: float | None
    last_average_mw: float | None


class Hour(NamedTuple):
    start: float
    quarter_marks_mws: tuple[float, ...]
    """The running total at the end of each quarter hour."""
    gaps: Gaps


def _with_gap(gaps: Gaps, start: float, stop: float, mw: float) -> Gaps:
    mws = mw * (stop - start)
    if gaps and (gaps[-1].stop >= start or len(gaps) == MOST_GAPS):
        return (*gaps[:-1], Held(gaps[-1].start, stop, gaps[-1].mws + mws))
    return (*gaps, Held(start, stop, mws))


def carry(
    books: Books, to: float, *, gap_from: float, measured_until: float, reporting: bool
) -> tuple[Books, list[Minute], list[Hour]]:
    """Hold the last value until `to`. Return the new books, and the minutes and hours that ended on the way."""
    at, mw, hour_mws, minute_mws, measured, last_mw, marks, gaps, heard = books
    minutes, hours = [], []
    while at < to:
        if not heard and to // HOUR > at // HOUR:
            at, marks, gaps = to // HOUR * HOUR, (), ()
            continue
        stride = MINUTE if at < measured_until or last_mw is not None else QUARTER_HOUR
        stop = min(at // stride * stride + stride, to)
        hour_mws += mw * (stop - at)
        minute_mws += mw * (stop - at)
        measured = measured and stop <= measured_until
        if stop > gap_from:
            gaps = _with_gap(gaps, max(at, gap_from), stop, mw)
        at = stop
        if at % MINUTE:
            continue
        average_mw = round(minute_mws / MINUTE, 6) if measured else None
        if average_mw is not None or last_mw is not None:
            minutes.append(Minute(at - MINUTE, average_mw, last_mw))
        minute_mws, measured, last_mw = 0.0, True, average_mw
        if not at % QUARTER_HOUR:
            marks = (*marks, hour_mws)
        if not at % HOUR:
            hours.append(Hour(at - HOUR, marks, gaps))
            hour_mws, marks, gaps, heard = 0.0, (), (), reporting
    return Books(at, mw, hour_mws, minute_mws, measured, last_mw, marks, gaps, heard), minutes, hours
