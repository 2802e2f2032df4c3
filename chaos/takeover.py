"""How long the signals stop when the telemetry owner is killed under load, with a standby waiting."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from random import Random

from chaos.past import real_now
from chaos.stage import Server, Stage, staged
from tieline import wire
from tieline.calendar import HOUR, floor_to
from tieline.messages.base import Envelope
from tieline.messages.tag_model import Block, TagRecord, TagState, TagType
from tieline.messages.tags import TagChanged
from tieline.messages.telemetry import RequestSampled
from tieline.routing.route import Inbox
from tieline.routing.streams import Worker
from tieline.runtime.deployment import Clock
from tieline.site.model import Site
from tieline.tagging import compose_tag
from tieline.terms import Priority
from tieline_cli.example import EXAMPLE_SITE
from tieline_cli.site_changes import copy_with_settings

CYCLE_SECONDS = 4
_TELEMETRY = Worker(Inbox.TELEMETRY)
_CUSTOMER, _POR, _POD = "PLWIND", "PLATEAU", "SOUND_CITY"
_MOST_WAIT_SECONDS = 60


@dataclass(frozen=True)
class Gap:
    """Both are counted from the kill."""

    first_signal_seconds: float
    caught_up_seconds: float


def measure_takeovers(folder: Path, server: Server, transfers: int, kills: int, seed: int) -> list[Gap]:
    site_folder = copy_with_settings(EXAMPLE_SITE, folder / "site", {"history": {"keep_samples": False}})
    rows = "".join(f"D{number},{_CUSTOMER},{_POR},{_POD},20\n" for number in range(transfers))
    (site_folder / "transfers.csv").write_text("id,customer,por,pod,ramp_limit_mw_per_minute\n" + rows)
    chance = Random(seed)
    with staged(folder, server, Clock.WALL) as stage:
        stage.start([_TELEMETRY], standbys=[Inbox.TELEMETRY])
        stage.client.write([((_TELEMETRY.inbox,), _tag(stage.site, number)) for number in range(transfers)])
        stage.client.wait_until_quiet([_TELEMETRY])
        links = _Links(stage, transfers)
        return [_kill_once(stage, links, CYCLE_SECONDS + chance.random()) for _ in range(kills)]


def _tag(site: Site, number: int) -> bytes:
    start = floor_to(real_now(), HOUR)
    tag = compose_tag(
        site,
        customer=_CUSTOMER,
        code=f"D{number:06d}",
        source=_POR,
        sink=_POD,
        priority=Priority.FIRM,
        energy=[Block(start=start, stop=start + 3 * HOUR, mw=30)],
        tag_type=TagType.DYNAMIC,
        transfer_id=f"D{number}",
    )
    record = TagRecord(tag=tag, revision=1, state=TagState.IMPLEMENTED, priority=Priority.FIRM, flows_from=start)
    return wire.encode(Envelope(f"tag-{number}", real_now(), TagChanged(record=record, action="implemented")))


class _Links:
    """Every transfer sends a sample in each cycle, and they are spread evenly over it."""

    def __init__(self, stage: Stage, transfers: int) -> None:
        self._client, self._transfers = stage.client, transfers
        self._began, self._sent = time.monotonic(), 0

    def send_until(self, is_so: Callable[[], object]) -> float:
        """Returns the time at which it became so."""
        deadline = time.monotonic() + _MOST_WAIT_SECONDS
        while not is_so():
            if time.monotonic() > deadline:
                raise TimeoutError(f"telemetry did not recover in {_MOST_WAIT_SECONDS} s")
            time.sleep(0.02)
            due = int((time.monotonic() - self._began) / CYCLE_SECONDS * self._transfers)
            self._client.write([((_TELEMETRY.inbox,), self._sample(number)) for number in range(self._sent, due)])
            self._sent = due
        return time.monotonic()

    def _sample(self, number: int) -> bytes:
        now, mw = datetime.now(UTC), 25 + number % 7 / 10
        sample = RequestSampled(transfer_id=f"D{number % self._transfers}", at=now, request_mw=mw, metered_mw=mw)
        return wire.encode(Envelope(f"sample-{number}", now, sample))


def _kill_once(stage: Stage, links: _Links, calm_seconds: float) -> Gap:
    client, calm_until = stage.client, time.monotonic() + calm_seconds
    links.send_until(lambda: time.monotonic() > calm_until and stage.has_standby(_TELEMETRY))
    name = stage.owner_of(_TELEMETRY)
    killed_at = time.monotonic()
    stage.supervisor.children[name].kill()
    stage.supervisor.children[name].wait()
    # A commit that the owner had already sent must not pass for the standby's.
    links.send_until(lambda: time.monotonic() > killed_at + 0.3)
    position = client.position("out:signals")
    first_at = links.send_until(lambda: client.position("out:signals") != position)
    caught_up_at = links.send_until(lambda: _lag_seconds(stage) < 0.25)
    stage.supervisor.restart(name)
    return Gap(first_at - killed_at, caught_up_at - killed_at)


def _lag_seconds(stage: Stage) -> float:
    client = stage.client
    cursor = client.redis.hget(client.keys.progress(_TELEMETRY), "cursor")
    unread = client.redis.xrange(client.keys.inbox(_TELEMETRY), b"(" + cursor, "+", 1)
    return time.time() - int(unread[0][0].partition(b"-")[0]) / 1000 if unread else 0
