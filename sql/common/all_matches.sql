-- What a regular expression matches in a text, as an array. In: text; pattern, with no groups.
regexp_extract_all({text}, {pattern})
