-- Two arrays in a select list would give every pair of their elements. In and out: as in common.
SELECT code, word, bits
FROM ({packed}) AS packed
ARRAY JOIN {codes} AS code, {bits} AS bits
