"""Rows of the routing table."""
