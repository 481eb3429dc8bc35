-- An aggregate: whether every value of a column is written exactly as a BIGINT would be. In: value.
bool_and(regexp_full_match(CAST({value} AS TEXT), '0|-?[1-9][0-9]{{0,17}}'))
