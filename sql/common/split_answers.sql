-- A row for each answer to a question with several.
-- In: rows, the source; kept, which of them count; answers, which explodes a cell's parts.
(SELECT {answers} AS answer FROM {rows} AS source WHERE {kept})
