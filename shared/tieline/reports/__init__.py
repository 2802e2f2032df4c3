"""Statements and reports, rendered for people and for programs."""
