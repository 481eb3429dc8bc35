-- Whether a regular expression is found in a text. In: text; pattern.
regexp_matches({text}, {pattern})
