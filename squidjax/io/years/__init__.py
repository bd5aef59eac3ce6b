"""Catches over many years: a total for each year, or a long record by week or month."""
