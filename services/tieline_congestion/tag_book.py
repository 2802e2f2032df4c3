"""The live tags and shift factors, and the ledger that is derived from them."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from tieline.calendar import DAY
from tieline.machine.context import Context
from tieline.machine.shift_factors import LiveShiftFactors
from tieline.messages.congestion import ReplaceShiftFactors
from tieline.messages.system import Tick
from tieline.messages.tag_model import TagRecord
from tieline.messages.telemetry import TransferUseReported
from tieline.messages.usage import ForecastChanged
from tieline_congestion.impacts import Factors, TagFlows
from tieline_congestion.ledger import Ledger
from tieline_congestion.schedules import Kind, Schedule, forecast_schedule, schedule_of

_FIRST_TAG = "first_tag"


class TagBook:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._shift_factors = LiveShiftFactors(context)
        self.schedules = context.table("schedules", Schedule, due=Schedule.forgotten_at)
        self._uses = context.table("dynamic_use_mw", int)
        self._milestones = context.table("milestones", datetime)
        self._ledger = Ledger({point.id: place for place, point in enumerate(context.site.points)})
        for tag_id, schedule in self.schedules.items():
            self._ledger.enter(tag_id, schedule, self._uses.get(tag_id))
        self._factors: dict[str, Factors] = {}
        self._latest: tuple[int, TagFlows] | None = None
        context.on(ReplaceShiftFactors, self._drop_factors)
        context.on(TransferUseReported, self._note_use)
        context.on(ForecastChanged, self._note_forecast)
        context.on(Tick, self._forget_finished)

    def enter(self, record: TagRecord) -> Schedule | None:
        """Returns the tag's new schedule, unless the record is an old one or leaves nothing to flow."""
        return self._enter(record.tag.tag_id, schedule_of(record, self._context.now))

    def _enter(self, tag_id: str, schedule: Schedule) -> Schedule | None:
        earlier = self.schedules.get(tag_id)
        if earlier and earlier.revision > schedule.revision:
            return None
        if not schedule.steps:
            self._forget(tag_id)
            return None
        if _FIRST_TAG not in self._milestones:
            self._milestones.put(_FIRST_TAG, self._context.now)
        schedule = schedule.following(earlier, self._context.now) if earlier else schedule
        self.schedules.put(tag_id, schedule)
        self._ledger.enter(tag_id, schedule, self._uses.get(tag_id))
        return schedule

    def is_warming_up(self, moment: datetime) -> bool:
        """While the first tags are loading, one that starts soon may only be taking over from one not yet heard."""
        first = self._milestones.get(_FIRST_TAG)
        return first is not None and moment - first < timedelta(minutes=self._context.site.congestion.warm_up_minutes)

    def transfer_factor(self, flowgate_id: str, schedule: Schedule) -> Decimal:
        return self._shift_factors.transfer_factor(flowgate_id, schedule.source, schedule.sink)

    def factors(self, flowgate_id: str) -> Factors:
        if flowgate_id not in self._factors:
            factors, threshold = self._shift_factors.of(flowgate_id), self._context.site.relief.threshold
            self._factors[flowgate_id] = Factors(factors, self._ledger.places, threshold)
        return self._factors[flowgate_id]

    def flows(self, at: datetime) -> TagFlows:
        """Flowgates that are read together share one."""
        if self._latest is None or self._latest[0] != self._ledger.version or self._latest[1].instants[0] != at:
            self._latest = (self._ledger.version, TagFlows(self._ledger, at, self._context.site))
        return self._latest[1]

    def _drop_factors(self, command: ReplaceShiftFactors) -> None:
        self._factors.pop(command.flowgate_id, None)

    def _note_forecast(self, forecast: ForecastChanged) -> None:
        follows_another = _forecast_key(forecast, forecast.day - DAY) in self.schedules
        midnight = None if follows_another else self._context.site.calendar.at(forecast.day)
        self._enter(_forecast_key(forecast, forecast.day), forecast_schedule(forecast, midnight))

    def _note_use(self, report: TransferUseReported) -> None:
        schedule, use_mw = self.schedules.get(report.tag_id), max(int(report.use_mw), 0)
        if schedule and schedule.kind is Kind.DYNAMIC and self._uses.get(report.tag_id) != use_mw:
            self._uses.put(report.tag_id, use_mw)
            self._ledger.enter(report.tag_id, schedule, use_mw)

    def _forget_finished(self, _: Tick) -> None:
        for tag_id, _schedule in self.schedules.due(self._context.now):
            self._forget(tag_id)

    def _forget(self, tag_id: str) -> None:
        if tag_id in self.schedules:
            self.schedules.delete(tag_id)
            self._uses.delete(tag_id)
            self._ledger.remove(tag_id)


def _forecast_key(forecast: ForecastChanged, day: date) -> str:
    return f"forecast {forecast.customer}/{forecast.contract}/{forecast.por}/{forecast.pod}/{day}"
