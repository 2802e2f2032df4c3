"""The most dynamic transfers that this machine sustains, with every service running."""

import argparse
import time
from collections.abc import Iterator, Sequence
from datetime import timedelta

from benchmarks.figures import LATENCY_COLUMNS, Latency, show_table
from benchmarks.large_site import CYCLE_SECONDS, TOP_OF_HOUR, dynamic_tags, large_site
from benchmarks.running_site import running_site, stolen_seconds
from benchmarks.signal_feed import signal_feed
from tieline.site.model import Site

_GOAL_MS = 100
_MOST_UNREAD_SECONDS = 1


def _climb(site: Site, steps: Sequence[int], warm_up: int, cycles: int) -> Iterator[tuple[object, ...]]:
    """Stop at the first step that is not sustained. The site's clock stands still while a step's tags are loaded."""
    each, loaded = warm_up + cycles, 0
    start = TOP_OF_HOUR + timedelta(minutes=20, seconds=-CYCLE_SECONDS * (each - 1))
    with running_site(site, start) as running:
        for number, transfers in enumerate(steps):
            first = number * each
            now = start + timedelta(seconds=first * CYCLE_SECONDS)
            running.submit(dynamic_tags(site, range(loaded, transfers)), now)
            loaded = transfers
            # Links that come up make a burst of work, which is allowed to drain.
            with signal_feed(running.client, transfers, range(first, first + warm_up), now) as feed:
                feed.finish()
            running.catch_up()
            now, before = feed.load.site_time(feed.load.seconds), sum(running.cpu_seconds().values())
            stolen_before = stolen_seconds()
            with signal_feed(running.client, transfers, range(first + warm_up, first + each), now) as feed:
                time.sleep(feed.load.seconds - feed.load.elapsed())
                unread = max(running.backlogs())
                cores = (sum(running.cpu_seconds().values()) - before) / feed.load.seconds
                stolen = (stolen_seconds() - stolen_before) / feed.load.seconds
                feed.finish()
            running.catch_up()
            feed.require_every_answer()
            latency = Latency.of(feed.waits(range(cycles)))
            sustained = latency.p99_ms < _GOAL_MS and unread < _MOST_UNREAD_SECONDS * transfers / CYCLE_SECONDS
            yield (transfers, *latency, unread, cores, stolen, "yes" if sustained else "no")
            if not sustained:
                return


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, nargs="+", default=(10_000, 15_000, 20_000, 25_000), help="transfers")
    parser.add_argument("--warm-up-cycles", type=int, default=2, help="in which a step's links come up")
    parser.add_argument("--cycles", type=int, default=5, help="measured at each step")
    parser.add_argument("--partitions", type=int, default=1)
    parser.add_argument("--keep-samples", action=argparse.BooleanOptionalAction, default=True)
    asked = parser.parse_args(arguments)
    site = large_site(max(asked.steps), partitions=asked.partitions, keep_samples=asked.keep_samples)
    rows = list(_climb(site, sorted(asked.steps), asked.warm_up_cycles, asked.cycles))
    print(f"telemetry.partitions = {asked.partitions}, history.keep_samples = {str(asked.keep_samples).lower()}.")
    print(f"Sustained is a p99 under {_GOAL_MS} ms, with no inbox {_MOST_UNREAD_SECONDS} s behind at the end.\n")
    show_table(("Transfers", *LATENCY_COLUMNS, "Most unread", "Cores used", "Cores withheld", "Sustained"), rows)


if __name__ == "__main__":
    main()
