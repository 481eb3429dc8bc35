-- In: a source's relation; most, a number of rows. Out: its first rows, as a relation.
(SELECT * FROM {relation} AS source LIMIT {most})
