-- A text as it is if it is UTF-8, and else with \xNN for each byte that is no plain character, as
-- DuckDB shows a BLOB. In: text.
if(isValidUTF8({text}), {text}, arrayStringConcat(arrayMap(
    c -> if(c BETWEEN ' ' AND '~' AND c NOT IN ('\\', '\'', '"'), c, '\\x' || hex(c)),
    splitByString('', ifNull({text}, ''))
)) || substring({text}, 1, 0))
