"""Matplotlib figures. It is slow to import, so these modules load only when a figure is wanted."""
