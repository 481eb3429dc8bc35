"""How DuckDB alone would read a text file, for the query that `explain` gives.

In each, `{files}` stands for the paths.
"""

from dbmine.sources.files.parsing.records import NO_DELIMITER
from dbmine.sources.files.parsing.shape import Shape
from dbmine.sources.source import LINE_ITEMS

# Enough of a row to tell an extra header from the data.
_COLUMNS_COMPARED = 3


def table_sql(delimiter: str, found: Shape, *, ragged: bool) -> str:
    """A table. It is `ragged` if some rows lack their last fields."""
    skip = (
        (found.subheaders[0][0] if found.subheaders else found.first_line) - 1 - bool(found.header)
    )
    settings = [f"delim = {quoted(delimiter)}"] * (delimiter != ",")
    settings += [f"skip = {skip}"] * (skip > 0)
    settings += [f"header = {str(bool(found.header)).lower()}", "all_varchar = true"]
    if not found.header or found.subheaders:
        names = (name or f"column{i}" for i, name in enumerate(found.header or [""] * found.width))
        settings.append(f"names = [{', '.join(map(quoted, names))}]")
    settings += ["null_padding = true"] * ragged
    table = f"read_csv({{files}}, {', '.join(settings)}, union_by_name = true)"
    if not found.subheaders:
        return table
    width = min(found.width, _COLUMNS_COMPARED)
    start = (
        f"regexp_replace(concat({', '.join(f'#{i + 1}' for i in range(width))}), '\\s', '', 'g')"
    )
    extra = (quoted("".join("".join(row[:width]).split())) for _, row in found.subheaders)
    return f"(SELECT * FROM {table} WHERE {start} NOT IN ({', '.join(extra)}))"


def delimited_lines_sql(delimiter: str, found: Shape, above: int) -> str:
    """A basket on each line, below this many others that are not blank."""
    fields = f"""string_split(replace(line, '"', ''), {quoted(delimiter)})"""
    kept = "NOT regexp_matches(line, '^[#@%]')" if found.is_numbered else None
    return lines_sql(fields + f"[{found.leading + 1}:]" * bool(found.leading), kept, above)


def lines_sql(items: str, kept: str | None, above: int = 0) -> str:
    """The array `items` from each `line` that meets the condition `kept`."""
    lines = r"regexp_extract_all(content, '[^\r\n]*\S[^\r\n]*')" + f"[{above + 1}:]" * bool(above)
    rows = f"(SELECT unnest({lines}) AS line FROM read_text({{files}}))"
    return f"(SELECT {items} AS {LINE_ITEMS} FROM {rows}{f' WHERE {kept}' if kept else ''})"


def quoted(text: str) -> str:
    """Text, as a constant."""
    return "chr(31)" if text == NO_DELIMITER else "'" + text.replace("'", "''") + "'"
