"""The business that goes on while faults strike."""

import time
from collections.abc import Callable
from decimal import Decimal
from itertools import count

from chaos.feed import Feed
from chaos.past import Past, States, overload, real_now
from chaos.stage import Stage
from tieline.calendar import HOUR, floor_to, steps
from tieline.messages.prices import HourlyPrice, IndexPublished
from tieline_cli.simulator import afternoon
from tieline_cli.simulator.schedules import read_schedules
from tieline_cli.simulator.world import World

_PATIENCE_SECONDS = 0.08
_CALM_PATIENCE_SECONDS = 60


class Afternoons:
    """On the simulated clock: congested afternoons as fast as the services take them, then the month's end."""

    def __init__(self, stage: Stage) -> None:
        self.feed = Feed(stage.client, _PATIENCE_SECONDS, ticks=True)
        self.first_states: States = {}
        self._stage = stage

    def play(self, is_over: Callable[[], bool]) -> None:
        schedules = read_schedules(self._stage.deployment.site)
        world = World(self._stage.site, self.feed, schedules, [], afternoon.START, with_signals=True)
        for minute, _ in enumerate(moment for _ in count() for moment in afternoon.play(world, lambda *news: None)):
            if is_over():
                self.feed.patience_seconds = _CALM_PATIENCE_SECONDS
                if minute > 60:  # however short the run, it reaches the first redispatch
                    break
        world.settle_up()


class LiveEvent:
    """On the wall clock: an event two hours old, whose overload keeps growing while the index is corrected."""

    _MINUTES_OLD = 120

    def __init__(self, stage: Stage) -> None:
        self.feed = Feed(stage.client, 0, ticks=False)
        past = Past(stage.deployment.site, self._MINUTES_OLD)
        past.play_afternoon(self._MINUTES_OLD)
        self.first_states = past.hand_over(stage.client, self.feed)
        self._world = past.world

    def play(self, is_over: Callable[[], bool]) -> None:
        world, last_round = self._world, False
        for number in count():
            world.advance(real_now())
            world.read(overload(world.now, 2830 + min(number / 2, 150)))
            hour = floor_to(world.now, HOUR)
            prices = (HourlyPrice(start=at, price=Decimal(60 + number)) for at in steps(hour - 3 * HOUR, hour, HOUR))
            world.send(IndexPublished(prices=tuple(prices)))
            if last_round:
                return
            last_round = is_over()
            time.sleep(1 - time.time() % 1)
