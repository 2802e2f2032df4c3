"""Public files that are kept beside the checkout, not in it."""

from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"


def public_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"the public data file {name} is not beside this checkout")
    return path
