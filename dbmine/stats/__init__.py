"""Pure functions from counts to statistics."""
