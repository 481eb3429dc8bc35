"""A source in integers: baskets get numbers, and labels get codes."""
