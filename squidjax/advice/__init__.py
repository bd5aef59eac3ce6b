"""What follows from a fit: projections and closing dates, the weekly round, and checks that refit."""
