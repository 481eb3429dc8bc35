"""One reader for each format that is read from top to bottom. Each adds rows to a `FileRows`."""
