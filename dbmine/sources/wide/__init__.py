"""A wide table's columns as items."""
