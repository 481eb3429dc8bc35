"""SQL with which DuckDB alone reads a text file as dbmine did, for the query of `explain`.

In what these functions return, `{files}` stands for the files' paths.
"""

from dbmine.sources.files.parsing.records import NO_DELIMITER
from dbmine.sources.files.parsing.shape import Shape
from dbmine.sources.source import LINE_ITEMS

# Enough of a row to tell an extra header from the data.
_COLUMNS_COMPARED = 3


def table_sql(delimiter: str, found: Shape, *, ragged: bool, escapes: bool) -> str:
    """Return a relation for a delimited table.

    It is `ragged` if some rows lack their last fields, and `escapes` quotes with a backslash.
    """
    skip = (
        (found.subheaders[0][0] if found.subheaders else found.first_line) - 1 - bool(found.header)
    )
    settings = [f"delim = {quoted(delimiter)}"] * (delimiter != ",")
    settings += [f"skip = {skip}"] * (skip > 0)
    settings += [f"header = {str(bool(found.header)).lower()}", "all_varchar = true"]
    if not found.header or found.subheaders:
        names = (name or f"column{i}" for i, name in enumerate(found.header or [""] * found.width))
        settings.append(f"names = [{', '.join(map(quoted, names))}]")
    settings += ["null_padding = true"] * ragged + [r"escape = '\'"] * escapes
    table = f"read_csv({{files}}, {', '.join(settings)}, union_by_name = true)"
    if found.subtotals:
        totals = (f"regexp_matches(#{x.place + 1}, {quoted(x.pattern)})" for x in found.subtotals)
        table = f"(SELECT * FROM {table} WHERE ({' OR '.join(totals)}) IS NOT TRUE)"
    if not found.subheaders:
        return table
    width = min(found.width, _COLUMNS_COMPARED)
    start = (
        f"regexp_replace(concat({', '.join(f'#{i + 1}' for i in range(width))}), '\\s', '', 'g')"
    )
    extra = (quoted("".join("".join(row[:width]).split())) for _, row in found.subheaders)
    return f"(SELECT * FROM {table} WHERE {start} NOT IN ({', '.join(extra)}))"


def delimited_lines_sql(delimiter: str, found: Shape, above: int) -> str:
    """Return a relation with a basket for each line, after the first `above` that are not blank."""
    fields = f"""string_split(replace(line, '"', ''), {quoted(delimiter)})"""
    kept = "NOT regexp_matches(line, '^[#@%]')" if found.is_numbered else None
    return lines_sql(fields + f"[{found.leading + 1}:]" * bool(found.leading), kept, above)


def lines_sql(items: str, kept: str | None, above: int = 0) -> str:
    """Return a relation with the array `items` for each `line` that meets the condition `kept`.

    Both are SQL on the column `line`. The first `above` lines that are not blank are skipped.
    """
    lines = r"regexp_extract_all(content, '[^\r\n]*\S[^\r\n]*')" + f"[{above + 1}:]" * bool(above)
    rows = f"(SELECT unnest({lines}) AS line FROM read_text({{files}}))"
    return f"(SELECT {items} AS {LINE_ITEMS} FROM {rows}{f' WHERE {kept}' if kept else ''})"


def quoted(text: str) -> str:
    """Return text as a constant in DuckDB's SQL."""
    return "chr(31)" if text == NO_DELIMITER else "'" + text.replace("'", "''") + "'"
