"""Catch and effort through a season."""
