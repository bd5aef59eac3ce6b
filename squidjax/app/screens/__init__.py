"""One file to a screen. Each has a `panel` with its controls, and `serve`, which makes them work in one tab."""
