"""Shift factors from a network model, for `tieline shift-factors`. The running service does not import this."""
