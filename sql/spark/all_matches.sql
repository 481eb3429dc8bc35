-- In: text; pattern.
regexp_extract_all({text}, {pattern}, 0)
