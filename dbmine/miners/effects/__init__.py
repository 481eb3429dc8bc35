"""The table `effects`: by how much each cause moves an outcome, among like rows or baskets.

For a wide table, `question` reads the user's names, `screening` sets leaks aside, `adjustment_set`
takes from the graph what to hold fixed, and `contrasts` estimates. `of_items` does it for baskets.
"""
