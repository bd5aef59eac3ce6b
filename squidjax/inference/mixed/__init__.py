"""Generalised linear mixed models, whose structure gives a quick optimum and good coordinates for the sampler."""
