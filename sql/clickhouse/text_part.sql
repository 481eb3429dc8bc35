-- In: text; place.
splitByString(@unit_separator(), {text})[{place}]
