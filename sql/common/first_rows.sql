-- Some rows of the source, whichever come first. In: rows; kept, which of them count; count.
(SELECT * FROM {rows} AS source WHERE {kept} LIMIT {count})
