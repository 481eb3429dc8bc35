"""Options that the user did not give: the layout, and a column to adjust for."""
