-- One column of pack_columns.sql. In: the condition that a row has an item; the item's code.
@bit_union(CASE WHEN {condition} THEN own_bit ELSE 0 END) AS bits{code}
