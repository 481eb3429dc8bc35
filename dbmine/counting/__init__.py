"""Codes a source as integers, and has the engine count it in passes that fit the budget."""
