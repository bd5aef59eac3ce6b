"""Models of catch and effort through a season."""
