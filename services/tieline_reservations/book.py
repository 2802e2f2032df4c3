"""The stored requests, ATC and forecasts, with the ledger that follows every change to them."""

from itertools import islice
from typing import NamedTuple

from tieline.machine.context import Context, Refused
from tieline.machine.shift_factors import LiveShiftFactors
from tieline.messages.atc import SetAtc
from tieline.messages.request_model import RequestStatus, ServiceTerms, Shortfall, Term
from tieline.site.network import PathKind
from tieline.terms import FlowDirection
from tieline_reservations import given_atc
from tieline_reservations.booking import KEPT_FOR, Basis, Booking, Replaced, stretches_of
from tieline_reservations.grid import WEEK_HOURS
from tieline_reservations.holders import NonFirmHolders
from tieline_reservations.ledger import Ledger
from tieline_reservations.long_term import Inheritance, LongTerm
from tieline_reservations.network import Gate, Network, Points
from tieline_reservations.rules import Rates, Thresholds
from tieline_reservations.runs import Runs, mw_in, within
from tieline_reservations.short_term import ShortTerm
from tieline_reservations.units import WATTS_PER_MW, hour_of, start_of

MOST_HOLDERS_NAMED = 10


class Usage(NamedTuple):
    """A one-day forecast, or what dynamic tags have set aside, on one contract."""

    key: str
    contract: str
    customer: str
    revision: int
    until: int
    tied_up: Runs
    """What may not be redirected or resold."""
    level: int = 0
    points: Points | None = None
    holding: Runs = ()
    """The MW for which it holds ATC, when no reservation does so."""


def _pending_group(booking: Booking) -> str | None:
    """The request whose MW a pending one is to take."""
    if not booking.status.is_pending:
        return None
    if booking.request.type.has_parent:
        return booking.request.related_id
    return booking.basis.replaced.request.request_id if booking.basis.replaced else None


class Book:
    """Impacts are never stored: they follow the shift factors in force, and are worked out again when those change."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._settings = context.site.reservations
        self._limits = Thresholds.of(self._settings.de_minimis)
        self._factors = LiveShiftFactors(context)
        self.bookings = context.table("requests", Booking, due=lambda booking: booking.due, group=_pending_group)
        self.in_study = context.table("in_study", int)
        self.usage = context.table(
            "usage", Usage, due=lambda usage: start_of(usage.until) + KEPT_FOR, group=lambda usage: usage.contract
        )
        self._weeks = context.table("atc", given_atc.AtcWeek, due=lambda week: week.ends)
        self._network: Network | None = None
        self._ledger: Ledger | None = None
        self._holders = NonFirmHolders()
        for booking in sorted(self.bookings.values(), key=lambda booking: booking.position):
            if _is_live(booking):
                self._holders.add(booking)

    @property
    def hour(self) -> int:
        return hour_of(self._context.now)

    @property
    def network(self) -> Network:
        if self._network is None:
            self._network = Network(
                Gate(
                    gate.id,
                    gate.kind is PathKind.ONE_TO_ONE,
                    gate.reverse_limit_mw is not None,
                    self._factors.of(gate.id),
                )
                for gate in self._context.site.flowgates
            )
        return self._network

    @property
    def ledger(self) -> Ledger:
        """Built when it is first needed, so a burst of new shift factors costs one rebuilding."""
        if self._ledger is None:
            self._ledger = Ledger(given_atc.standing_watts(self._settings, self.network), self.hour)
            for week in self._weeks.values():
                self._enter(week)
            for booking in self.bookings.values():
                self._hold(booking, (), booking.holding)
            for usage in self.usage.values():
                self._hold_usage(usage, (), usage.holding)
        return self._ledger

    def restate(self) -> None:
        """Drop what was worked out from the old shift factors."""
        self._network = self._ledger = None

    def path_with_atc(self, flowgate_id: str, direction: FlowDirection) -> int:
        path = self.network.index_of.get((flowgate_id, direction))
        if path is None:
            raise Refused(f"the site has no flowgate {flowgate_id}")
        if not self.network.paths[path].has_atc:
            raise Refused(f"{flowgate_id} has no reverse limit, so it has no reverse ATC")
        return path

    def short_term(self, booking: Booking) -> ShortTerm:
        return ShortTerm(self.network, self._limits, booking.evaluated_as, booking.basis.parent)

    def long_term(self, booking: Booking, replaced_mw: int = 0) -> LongTerm:
        """Its impacts in hours in which its forecast or its defender gives up `replaced_mw`."""
        basis, system_source = booking.basis, self._settings.system_source or self._context.site.centroid

        def impacts(terms: ServiceTerms, facts: Basis | Replaced, inheritance: Inheritance | None) -> LongTerm:
            return LongTerm(
                self.network,
                self._limits,
                # A defender that the customer describes earns nothing: it may hold no ATC, or not exist.
                terms.but(defender=None) if terms.defender else terms,
                basis.parent,
                system_source,
                facts.study,
                has_allowance=facts.has_allowance,
                inheritance=inheritance,
            )

        inheritance = None
        if replaced := basis.replaced:
            held = impacts(replaced.request, replaced, None).held_for(replaced_mw)
            inheritance = Inheritance(held, is_from_defender=not replaced.request.forecast)
        return impacts(booking.evaluated_as, basis, inheritance)

    def save(self, new: Booking) -> None:
        request_id = new.request.request_id
        old = self.bookings.get(request_id)
        self.bookings.put(request_id, new)
        if old and (old.is_confirmed, old.basis) == (new.is_confirmed, new.basis):
            self._hold(new, old.holding, new.holding)
        else:
            if old:
                self._hold(old, old.holding, ())
            self._hold(new, (), new.holding)
        if _is_live(new) != (old is not None and _is_live(old)):
            (self._holders.add if _is_live(new) else self._holders.remove)(new)
        if new.status is RequestStatus.STUDY:
            self.in_study.put(request_id, new.position)
        else:
            self.in_study.delete(request_id)

    def set_apart(self, booking: Booking) -> None:
        """Take a booking's hold off the ledger, until `put_back`, so that it can be evaluated again."""
        self._move(self.ledger, booking, booking.holding, ())

    def put_back(self, booking: Booking) -> None:
        self._hold(booking, (), booking.holding)

    def save_usage(self, new: Usage) -> None:
        if old := self.usage.get(new.key):
            self._hold_usage(old, old.holding, ())
        self.usage.put(new.key, new)
        self._hold_usage(new, (), new.holding)

    def set_atc(self, command: SetAtc) -> None:
        self.path_with_atc(command.flowgate_id, command.direction)
        for week in given_atc.store(command, self._weeks, self.hour):
            self._enter(week)

    def forget(self, booking: Booking) -> None:
        """Only for a request that holds no hour still to come."""
        if _is_live(booking):
            self._holders.remove(booking)
        self.bookings.delete(booking.request.request_id)

    def forget_the_past(self) -> None:
        for table in (self._weeks, self.usage):
            for key, _ in table.due(self._context.now):
                table.delete(key)
        if self._ledger and self._ledger.first_week < self.hour // WEEK_HOURS:
            self._ledger.forget_before(self.hour // WEEK_HOURS)

    def describe_shortfalls(
        self, level: int, start: int, stop: int, shortfalls: dict[int, Shortfall]
    ) -> dict[int, Shortfall]:
        """Add each one's hour, and what lower priorities hold then."""
        if not shortfalls:
            return {}
        detailed = {}
        hours = self.ledger.tightest_hours(level, start, stop, list(shortfalls))
        for (path, shortfall), hour in zip(shortfalls.items(), hours, strict=True):
            held_w = {lower: int(self.ledger.held[lower].at(hour)[path]) for lower in range(1, level)}
            about = (found for lower in held_w if held_w[lower] for found in self._holders.latest_first(lower, hour))
            there = (found for found in about if self._is_on(self.bookings[found], path, hour))
            detailed[path] = shortfall.but(
                hour=start_of(hour),
                lower_priority_mw=sum(held_w.values()) / WATTS_PER_MW,
                lower_priority_ids=tuple(islice(there, MOST_HOLDERS_NAMED)),
            )
        return detailed

    def _is_on(self, booking: Booking, path: int, hour: int) -> bool:
        return self.network.loads(path, booking.request.por, booking.request.pod) and mw_in(booking.holding, hour) > 0

    def _rates(self, booking: Booking, replaced_mw: int = 0) -> Rates:
        is_long = booking.evaluated_as.term is Term.LONG
        impacts = self.long_term(booking, replaced_mw) if is_long else self.short_term(booking)
        return impacts.confirmed_rates() if booking.is_confirmed else impacts.pending_rates()

    def _hold(self, booking: Booking, old: Runs, new: Runs) -> None:
        if self._ledger and old != new:
            self._move(self._ledger, booking, old, new)

    def _move(self, ledger: Ledger, booking: Booking, old: Runs, new: Runs) -> None:
        level = booking.request.priority.level
        if booking.basis.replaced is None:
            ledger.move(level, self._rates(booking), old, new)
            return
        for start, stop, replaced_mw in stretches_of(booking):
            ledger.move(level, self._rates(booking, replaced_mw), within(old, start, stop), within(new, start, stop))

    def _hold_usage(self, usage: Usage, old: Runs, new: Runs) -> None:
        if self._ledger and usage.points:
            self._ledger.move(usage.level, Rates(self.network.loading(*usage.points), ()), old, new)

    def _enter(self, week: given_atc.AtcWeek) -> None:
        path = self.network.index_of.get((week.flowgate_id, week.direction))
        if self._ledger and path is not None:
            self._ledger.given[week.level].set_week(week.week, path, week.watts)


def _is_live(booking: Booking) -> bool:
    return booking.is_confirmed or booking.status.is_pending
