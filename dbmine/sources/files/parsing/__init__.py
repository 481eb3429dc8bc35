"""What the text of a file says: its encoding, its fields, and where its header and rows are."""
