"""What a fit found, its verdict, and how it is stored."""
