"""Many generations of a short-lived stock, linked by stock and recruitment."""
