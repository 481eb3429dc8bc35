"""Links that reverse within groups, from the pairs with a strong correlation."""
