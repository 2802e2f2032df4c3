"""A service as a deterministic state machine: state and one message in, state changes and messages out."""
