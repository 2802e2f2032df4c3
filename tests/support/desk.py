"""Drive services in this process and look at what they said."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal

from tieline import wire
from tieline.machine.local import LocalDriver
from tieline.messages.base import Envelope
from tieline.routing.route import Inbox
from tieline.site.model import Site
from tieline_cli.services import builds_of

POINTS = ("NORTH", "MID", "SOUTH", "CITY", "SUBURB", "CENTROID", "BORDER")
FACTORS = {"NORTH": "0.4", "MID": "0.15", "SOUTH": "-0.1", "CITY": "-0.1", "SUBURB": "-0.06"}


def at(text):
    """`at("14:15")` is that time on Tuesday 9 April 2024, Pacific; any other instant is written in full."""
    return datetime.fromisoformat(text if "T" in text else f"2024-04-09T{text}-07:00").astimezone(UTC)


def small_site(**changes):
    """Provider TP with flowgate G (limit 1,000 MW), customers ALPHA and BETA, and FAR in the outside area XBA."""
    far = {"id": "FAR", "balancing_authority": "XBA", "provider": "XTP", "border": "BORDER"}
    site = Site.model_validate(
        {
            "format": 1,
            "id": "test",
            "name": "Test site",
            "provider": "TP",
            "balancing_authority": "TP",
            "centroid": "CENTROID",
            "points": [*({"id": point, "balancing_authority": "TP"} for point in POINTS), far],
            "flowgates": [{"id": "G", "limit_mw": 1000}],
            "shift_factors": [{"flowgate": "G", "point": p, "factor": Decimal(f)} for p, f in FACTORS.items()],
            "customers": [{"id": "ALPHA"}, {"id": "BETA"}],
        }
        | changes
    )
    assert list(site.faults()) == []
    return site


class Desk:
    """A defect in a handler fails the test. With `restarting`, services reload their state after every input."""

    def __init__(self, site, *services, start=None, restarting=False):
        self.site = site
        self.log = []
        self.dead_letters = []
        self._restarting = restarting
        self._sent = 0
        self._sent_ids = set()
        self.driver = LocalDriver(site, builds_of(map(Inbox, services)), self._heard, self._dead)
        self.tick(start or at("14:00"))

    def _heard(self, streams, raw):
        envelope = wire.decode(raw)
        if envelope.id not in self._sent_ids:
            self.log.append(envelope)

    def _dead(self, letter):
        if letter.defect:
            raise letter.defect
        self.dead_letters.append(letter)

    def _after(self, mark):
        if self._restarting:
            self.driver.restart()
        return [envelope.body for envelope in self.log[mark:]]

    def send(self, *bodies, id=None, time=None):
        """Send messages of any type to where they are routed; return the bodies that the services emitted."""
        mark = len(self.log)
        for body in bodies:
            self._sent += 1
            envelope = Envelope(id or f"input-{self._sent}", time or self.now, body)
            self._sent_ids.add(envelope.id)
            self.driver.send(envelope)
        return self._after(mark)

    def tick(self, moment):
        mark, self.now = len(self.log), moment
        self.driver.tick(moment)
        return self._after(mark)

    def run_until(self, moment, step=timedelta(minutes=1)):
        said = []
        while self.now < moment:
            said += self.tick(min(self.now + step, moment))
        return said

    def said(self, kind):
        return [envelope.body for envelope in self.log if isinstance(envelope.body, kind)]

    def last(self, kind):
        return self.said(kind)[-1]
