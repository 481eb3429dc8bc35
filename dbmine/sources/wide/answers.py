"""A question with several answers, whose cells join them with a separator, as a flag for each."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dbmine.engines.base import Kind
from dbmine.journal import Journal
from dbmine.options import SourceOptions
from dbmine.sources.inspection.advice import flags
from dbmine.sources.source import Source
from dbmine.sources.spelling.separators import named_separator
from dbmine.sources.wide.values import Values, read_values
from dbmine.stats import tuning
from dbmine.stats.sizes import unseen_empties

_NONE = re.compile(r"(?i)(none|nothing|neither)\b")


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


def answered_sql(
    source: Source, answers: Values, na: Sequence[str], kept: str, journal: Journal
) -> str | None:
    """Return the condition that a row answered the question, or None if every row did.

    A blank may mean that none of the answers applies, or that the question was skipped. Leaving out
    rows of the first kind makes all answers seem to repel, and counting those of the second makes
    them seem to attract. So blanks are "none" unless they are far more than chance would give.
    """
    engine, column = source.engine, answers.column
    blanks = ", ".join(engine.literal(x.strip()) for x in ("", *na))
    condition = f"trim({source.text_sql(column)}) NOT IN ({blanks})"
    sql = engine.render("wide/count_answered", rows=source.relation, kept=kept, answered=condition)
    (found,) = engine.fetch("count answers", sql).to_pylist()
    answered, blank = found["answered"], found["asked"] - found["answered"]
    counts: Counter[str] = Counter()
    for text, label in answers.labels.items():
        if label is not None:
            counts[label] += answers.weights[text]
    offers_none = any(_NONE.match(label) for label in counts)
    by_chance = 0.0 if offers_none else unseen_empties(answered, np.array([*counts.values()]))
    if blank and blank <= 2 * by_chance + 3 * math.sqrt(by_chance):
        journal.note(f"A blank in {column!r} is read as none of its answers ({blank:,} rows).")
        return None
    if by_chance >= tuning.LEAST_SHARE_EMPTY * answered:
        journal.warn(
            f"Only rows that gave an answer to {column!r} are judged on it, which can make its "
            "answers seem to avoid each other. To mine them as baskets, which allows for that, use "
            f"{flags({'items': column})} with --split."
        )
    return condition if blank else None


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
