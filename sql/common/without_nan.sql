-- A float, or NULL in place of NaN. In: number.
nullif({number}, @as_number('NaN'))
