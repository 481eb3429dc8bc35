-- A select-list entry that yields a row for each element. In: array.
unnest({array})
