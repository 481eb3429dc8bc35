-- The code in the place of a text, or NULL. In: value; texts and codes, separated by commas.
(ARRAY[{codes}])[array_position(ARRAY[{texts}], {value})]
