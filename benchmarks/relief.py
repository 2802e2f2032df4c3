"""The relief planner beside pandapower and PyPSA, its largest plans, and shift factors."""

import argparse
import sys
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType

from benchmarks.figures import WrongResult
from benchmarks.relief_at_scale import check_shift_factors, large_plans, time_shift_factors
from benchmarks.relief_side_by_side import compare
from tieline.errors import BadInput
from tieline_congestion.network.case import Case, parse_case

_NETWORKS = Path(__file__).resolve().parents[2] / "shared" / "data" / "networks"
_CASE, _LARGE_CASE = "pglib_opf_case240_pserc.m", "case_ACTIVSg10k.m"
_PEERS = ("pandapower", "pypsa", "matpowercaseframes")
_MOST_CASES = 1000


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.relief", description=__doc__)
    parser.add_argument("case", nargs="?", type=Path, help=f"PGLib-OPF's {_CASE}")
    parser.add_argument("--large-case", type=Path, help=f"MATPOWER's {_LARGE_CASE}")
    parser.add_argument("--cases", type=int, default=25, help="single overloads, and as many multiple (default: 25)")
    parser.add_argument("--plans", type=int, default=7, help="large plans of each kind (default: 7)")
    options = parser.parse_args(arguments)
    if not all(1 <= count <= _MOST_CASES for count in (options.cases, options.plans)):
        parser.error(f"--cases and --plans go from 1 to {_MOST_CASES:,}")
    try:
        case = _read(options.case, _CASE, "the plans", "Get it from PGLib-OPF and give its path as the argument.")
        large = _read(options.large_case, _LARGE_CASE, "shift factors", "Get it from MATPOWER and use --large-case.")
        if case:
            if peers := _peers():
                check_shift_factors(case, peers.pandapower_factors(options.case or _NETWORKS / _CASE))
            compare(case, peers, options.cases)
            large_plans(case, options.plans)
        if large:
            time_shift_factors(large)
    except BadInput as error:
        print(*error.faults, sep="\n", file=sys.stderr)
        return 2
    except WrongResult as error:
        print(f"Wrong result: {error}", file=sys.stderr)
        return 1
    return 0


def _read(given: Path | None, name: str, needed_for: str, remedy: str) -> Case | None:
    """A case that was asked for must be there. One that is only looked for beside the checkout may be absent."""
    path = given or _NETWORKS / name
    if not given and not path.exists():
        print(f"SKIPPED {needed_for}: there is no {path}. {remedy}\n")
        return None
    try:
        case = parse_case(path.read_text(errors="replace"), str(path))
    except OSError as error:
        raise BadInput(f"{path}: {error.strerror}") from None
    if case.reference_bus is None:
        raise BadInput(f"{path}: the case has no reference bus (type 3)")
    return case


def _peers() -> ModuleType | None:
    if not all(map(find_spec, _PEERS)):
        print("SKIPPED pandapower and PyPSA: not installed. `make bench-peers` runs them from their own .venv-peers.\n")
        return None
    print(f"Peers: pandapower {version('pandapower')}; PyPSA {version('pypsa')} with HiGHS {version('highspy')}.\n")
    return import_module("benchmarks.relief_peers")


if __name__ == "__main__":
    sys.exit(main())
