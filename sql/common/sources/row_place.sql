-- A number that rises from each row to the next, in the order in which the engine reads them.
row_number() OVER ()
