-- A query's rows, as they are best stored for joins on `basket` that count by class. In: rows.
@by_basket({rows})
