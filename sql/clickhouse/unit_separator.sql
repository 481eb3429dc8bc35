-- In: nothing.
char(31)
