"""A user's own NumPyro function as a model.

`inspection` runs the function abstractly, and records its `sites`. `kernel` freezes it into JAX programs, `declaration`
describes it as a `Model`, and `spec` gives that the same protocol as the built-in analyses.
"""
