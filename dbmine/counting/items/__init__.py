"""Counts of pairs and larger sets of items, in passes that fit the budget."""
