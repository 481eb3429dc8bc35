"""Databases that give their rows and take results, but do not count: ADBC and DB-API."""
