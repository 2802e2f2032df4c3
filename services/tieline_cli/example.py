"""Where the packaged example site is."""

from pathlib import Path

EXAMPLE_SITE = Path(__file__).parent / "example_site"
