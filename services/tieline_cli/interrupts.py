"""Stopping a command that has started other processes."""

import signal


def stop_on_sigterm() -> None:
    """Treat SIGTERM and a closed terminal like Ctrl-C, so that the same clean-up runs."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number is not signal.SIGHUP or signal.getsignal(number) is not signal.SIG_IGN:  # respect nohup
            signal.signal(number, signal.default_int_handler)
