"""What follows from a fit: projections, closing dates, and the comparison of one week's assessment with another's.

This package knows a model only through `squidjax.models.protocol`, so it serves a user's model as it does ours.

| Module | Job |
|---|---|
| `rule` | what must be left to spawn, and at what risk |
| `future`, `effort`, `weights` | what is assumed about the rest of the season |
| `projection` | carries each draw of a fit through that future |
| `adviser` | the risk of each closing date, and the verdict |
| `decision` | the verdict as a date, a catch and a sentence |
| `closure`, `what_if` | the full advice, with its tables |
| `changes`, `replay` | the comparison of two fits, and of all the weeks of a season |
"""
