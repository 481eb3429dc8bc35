"""The table `effects`: by how much each cause moves an outcome, among like rows or baskets.

For a wide table, `question` reads the user's names, `leaks` and `screening` set columns aside,
`adjustment_set` takes from the graph what to hold fixed, `holding` says how, and `contrasts`
estimates. `of_items` does it for baskets.
"""
