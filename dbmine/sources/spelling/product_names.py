"""The names that `--label` shows for product codes: one for each code, and none for two."""

from collections import Counter

import pyarrow as pa


def commonest_names(codes: pa.Array, names: pa.Array, lines: pa.ChunkedArray) -> dict[str, str]:
    """Return each code's name, given how many `lines` have each pair of a code and a name.

    Pairs may repeat, and those with a NULL do not count. A tie goes to the first name in code-point
    order.
    """
    pairs = pa.table({"code": codes, "name": names, "lines": lines}).drop_null()
    totals = pairs.group_by(["code", "name"]).aggregate([("lines", "sum")])
    # The winner comes last, and so is the one that the dictionary keeps.
    ranked = totals.sort_by([("lines_sum", "ascending"), ("name", "descending")])
    return dict(zip(ranked["code"].to_pylist(), ranked["name"].to_pylist(), strict=True))


def distinct_labels(codes: list[str], names: dict[str, str]) -> dict[str, str]:
    """Return a different label for each of the different `codes`.

    It is the code's name, or the code if it has none. Where that could mean another code too, in
    any letter case, the code follows in brackets.

    >>> distinct_labels(["1", "2", "3", "4"], {"1": "MUG", "2": "Mug", "3": "CUP"})
    {'1': 'MUG (1)', '2': 'Mug (2)', '3': 'CUP', '4': '4'}
    """
    labels = {code: names.get(code, code) for code in codes}
    named, known = [code for code in codes if labels[code] != code], set(codes)
    uses = Counter(label.lower() for label in labels.values())
    unclear = [code for code in named if uses[labels[code].lower()] > 1 or labels[code] in known]
    # A name with its code may itself be another product's name.
    while unclear:
        labels |= {code: f"{labels[code]} ({code})" for code in unclear}
        uses = Counter(labels.values())
        unclear = [code for code in named if uses[labels[code]] > 1]
    return labels
