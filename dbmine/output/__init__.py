"""Result tables, and the ways to store and show them."""
