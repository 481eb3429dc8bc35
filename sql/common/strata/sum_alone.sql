-- In: the rows of margins.sql. Out: a row for each item, with its spread if no partner were there.
SELECT item, sum(alone) FROM {margins} AS margins GROUP BY item
