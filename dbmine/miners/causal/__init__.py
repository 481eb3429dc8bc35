"""Links and arrows between items, from C- and U-edges and the triples that they form."""
