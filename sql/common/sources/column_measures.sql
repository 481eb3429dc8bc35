-- Entries of a select list, which measure the text column x: its filled cells; its distinct values;
-- their mean length; the cells with a separator or bracket; those with a fraction; and the number,
-- least and greatest of those with a digit. In: x; the patterns marks and fraction.
count({x}), count(DISTINCT {x}), @as_number(avg(char_length({x}))),
    count(CASE WHEN @matches({x}, {marks}) THEN 1 END),
    count(CASE WHEN @matches({x}, {fraction}) THEN 1 END),
    count(CASE WHEN @matches({x}, '[0-9]') THEN 1 END),
    min(CASE WHEN @matches({x}, '[0-9]') THEN {x} END),
    max(CASE WHEN @matches({x}, '[0-9]') THEN {x} END)
