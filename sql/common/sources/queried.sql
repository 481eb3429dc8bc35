-- In: the relation of a file or frame; the user's --query, in parentheses, which calls it `source`.
-- Out: the query's rows, as a relation.
(WITH source AS (SELECT * FROM {relation}) SELECT * FROM {query} AS queried)
