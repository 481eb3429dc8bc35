"""Files, frames and databases, read as one relation with fixed column names."""
