"""What the example site costs to start, and to keep running with nothing to do."""

import argparse
import time

from benchmarks.figures import show_table
from benchmarks.running_site import running_site
from tieline.site.folder import load_site
from tieline_cli.example import EXAMPLE_SITE


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="how long to watch it idle")
    seconds = parser.parse_args(arguments).seconds
    site, began = load_site(EXAMPLE_SITE), time.monotonic()
    with running_site(site, start=None) as running:
        print(f"Every service was healthy {time.monotonic() - began:.1f} s after the server was started.\n")
        time.sleep(seconds / 5)
        started = running.cpu_seconds()
        time.sleep(seconds)
        running.catch_up()
        idled, resident = running.cpu_seconds(), running.resident_mb()
    rows = ((name, started[name], f"{(idled[name] - started[name]) / seconds:.1%}", resident[name]) for name in started)
    show_table(("", "CPU to start, s", "Idle share of one core", "Resident, MB"), rows)


if __name__ == "__main__":
    main()
