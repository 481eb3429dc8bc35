"""Sums over strata that are too many to return one by one, made in the engine."""
