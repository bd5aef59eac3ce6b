"""Dates, and the steps of a season."""
