"""Each layout as SQL, for staging and for the query that a user checks counts with."""
