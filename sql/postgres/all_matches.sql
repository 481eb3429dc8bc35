-- In: text; pattern.
ARRAY(SELECT found[1] FROM regexp_matches({text}, {pattern}, 'g') AS matches(found))
