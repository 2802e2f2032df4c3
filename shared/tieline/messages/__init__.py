"""Typed, versioned messages, one module for each family. Commands are imperative and events are past tense."""
