"""Results for people and for scripts: terminal text, JSON, CSV, figures and the HTML page."""
