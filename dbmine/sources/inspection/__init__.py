"""Checks on a sample of a source and on the outcome of reading it, and the advice that follows."""
