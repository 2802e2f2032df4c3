"""Time as Unix seconds, which cost far less than datetimes on the path of every sample."""

from datetime import UTC, datetime

MINUTE, QUARTER_HOUR, HOUR = 60, 900, 3600
# Finite, since stored rows are JSON.
NEVER = 1e11


def instant(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
