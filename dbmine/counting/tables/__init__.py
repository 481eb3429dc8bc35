"""Contingency tables of whole columns."""
