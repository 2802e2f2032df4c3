"""Flowgate loading, congestion events and generation-to-load obligations."""
