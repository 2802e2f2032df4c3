"""Compensation, penalties, bills and the monthly cost report."""
