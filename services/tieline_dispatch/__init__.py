"""Curtailment, the resource stack, redispatch and Emergency e-Tags."""
