-- In: text; pattern; place.
(regexp_match({text}, {pattern}))[{place}]
