"""Miners say what to count, and judge what returns."""
