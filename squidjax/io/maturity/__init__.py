"""Samples for a maturity curve."""
