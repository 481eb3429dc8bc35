-- A window over all rows would run in one task. These numbers have gaps. In: rows.
SELECT monotonically_increasing_id() AS basket, unnumbered.* FROM {rows} AS unnumbered
