"""Small files for the command line, and what it says of them."""

import shlex

LONG = "--basket Beleg --item Ware"
RYE_OIL = {"rye": 3, "öl": 2}


def counts(done):
    return {row["item"]: int(row["count"]) for row in done.rows}


def pasted(cli, refusal, *start):
    assert refusal.status in (2, 3), refusal.out
    return cli(*start, *shlex.split(refusal.err.partition("as in: ")[2].removeprefix("dbmine ")))


def rows(header, row, count=60):
    return "\n".join([header, *map(row, range(count))]) + "\n"


def letters(k, count):
    return [chr(97 + (k * 3 + i * (k % 4 + 1)) % 13) for i in range(count)]
