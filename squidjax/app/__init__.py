"""The local page. It shows what the API returns, and has no statistics of its own."""
