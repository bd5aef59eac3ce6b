"""Maturity curves and regressions."""
