"""Transmission service request evaluation."""
