"""The time that one call takes."""

import gc
import time
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


def timed_ms(call: Callable[[], Result]) -> tuple[Result, float]:
    """The lesser of CPU and elapsed time, so that neither a busy machine nor a solver's threads count against it."""
    gc.collect()  # nobody pays for another's garbage
    cpu, elapsed = time.process_time(), time.perf_counter()
    result = call()
    return result, 1000 * min(time.process_time() - cpu, time.perf_counter() - elapsed)
