-- Many contingency tables of packed rows. A table's masks keep the bits of its columns.
-- In: rows, from pack_codes; masks, for each table its number and a mask for each pack; their names;
--     masked, each pack under its mask.
-- Out: (joint_table, *masked packs, n) for each cell that occurs.
SELECT joint_table, {masked}, CAST(sum(n) AS BIGINT) AS n
FROM {rows} AS coded
CROSS JOIN (VALUES {masks}) AS masks (joint_table, {names})
GROUP BY joint_table, {masked}
