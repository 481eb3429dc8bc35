-- In: the rows of group_words and group_chunks; which chunks; total0 as a float.
-- Out: each word, masked to the members that would be in the group with 0, 1 and 2 tested items.
SELECT
    grp, item, chunks.whole, weight, {total0} AS total0,
    bits & in0 AS b0, bits & in1 AS b1, bits & in2 AS b2
FROM (SELECT * FROM {words} AS words WHERE {groups}) AS words
JOIN {chunks} AS chunks ON chunks.chunk = words.chunk
