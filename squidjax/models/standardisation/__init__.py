"""CPUE from the rows of a logbook, freed of changes in who fished, where, and in what conditions."""
