-- In: labels from labels.sql; the columns that name an item; codes (label_id, code).
-- Out: a row for each label that is an item.
SELECT {naming}, codes.code
FROM {labels} AS labels
JOIN {codes} AS codes ON codes.label_id = labels.label_id
