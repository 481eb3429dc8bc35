"""Tests and links between whole columns, from their tables of counts."""
