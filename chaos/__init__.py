"""Fault runs against real processes. `docs/faults.md` describes them."""
