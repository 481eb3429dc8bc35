-- Spark allows one generator in a select list. In and out: as in common.
SELECT code, word, bits
FROM ({packed}) AS packed
LATERAL VIEW inline(arrays_zip({codes}, {bits})) zipped AS code, bits
