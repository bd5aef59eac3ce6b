"""The search over the dates of events."""
