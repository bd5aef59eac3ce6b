"""Whether to trust a fit: the checklist, and the comparison of fits."""
