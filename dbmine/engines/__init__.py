"""Engines run SQL, take uploads and publish tables."""
