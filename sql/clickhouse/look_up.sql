-- In: value; texts; codes.
transform({value}, [{texts}], [{codes}], CAST(NULL AS Nullable(Int32)))
