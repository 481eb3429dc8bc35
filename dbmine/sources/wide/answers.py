"""A question with several answers, whose cells join them with a separator, as a flag for each."""

import re
from dataclasses import replace

from dbmine.engines.base import Kind
from dbmine.options import SourceOptions
from dbmine.sources.source import Source
from dbmine.sources.spelling.separators import named_separator
from dbmine.sources.wide.values import Values, read_values


def read_answers(
    source: Source, column: str, options: SourceOptions, kept: str, most: int
) -> Values:
    """Return the parts that `--split` makes of a column's cells, listed if at most `most`.

    Only the rows that meet the condition `kept` count.
    """
    engine, separator = source.engine, named_separator(options.split or "")
    constant, pattern = (engine.literal(x) for x in (separator, re.escape(separator)))
    parts = engine.render(
        "split", text=source.text_sql(column), separator=constant, pattern=pattern
    )
    answers = engine.render("explode", array=parts)
    rows = engine.render("split_answers", rows=source.relation, kept=kept, answers=answers)
    split = Source(engine, rows, {"answer": Kind.TEXT}, source.name, source.own_table)
    (found,) = read_values(split, ["answer"], options, None, most, probe=True)
    return replace(found, column=column)


def answer_conditions(source: Source, answers: Values, split: str) -> dict[str, str]:
    """Return, by each of the listed `answers` in order, the SQL condition that a row gave it."""
    literal, separator = source.engine.literal, named_separator(split)
    cell = f"{literal(separator)} || {source.text_sql(answers.column)} || {literal(separator)}"
    spellings: dict[str, list[str]] = {level: [] for level in answers.levels}
    for text, label in answers.labels.items():
        if label is not None:
            spellings[label].append(
                f"position({literal(separator + text + separator)} IN {cell}) > 0"
            )
    return {label: f"({' OR '.join(found)})" for label, found in spellings.items()}
