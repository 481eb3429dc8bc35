"""Guesses what the user did not say: the layout, and a column to adjust for."""
