-- In: a source's relation; columns; a column of its key; keys, some constants; most.
-- Out: the rows with those keys, wherever in the source they are, as a relation.
(SELECT {columns} FROM {relation} AS source WHERE {key} IN ({keys}) LIMIT {most})
