-- In: the baskets; a column of their key, as text; marks, constants in lower case that mean missing.
-- Out: a row for each such mark that serves as a key.
SELECT DISTINCT {key} AS mark FROM {baskets} AS baskets WHERE char_length({key}) <= 7 AND @lower({key}) IN ({marks})
