"""How people write labels, lists, numbers and the names of columns."""
