"""Data, dynamics and priors put together: one file for each analysis, and the evidence that they share."""
