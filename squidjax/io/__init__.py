"""Users' files and DataFrames, turned into validated data with units."""
