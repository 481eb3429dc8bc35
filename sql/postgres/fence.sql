-- Without this, PostgreSQL would work an expression out again wherever its name is used.
OFFSET 0
