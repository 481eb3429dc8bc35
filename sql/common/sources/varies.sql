-- In: a source's relation; a column's text. Out: one row, of whether it has two different values.
SELECT min({text}) <> max({text}) AS varies FROM {relation} AS source
