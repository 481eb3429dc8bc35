"""Two small sources with findings of every kind, and for each option some values that matter there.

A trial is an option's value, with the other options under which it should make a difference. Among
those, `about` is the pair that `explain` or `test` is asked about, and `file` is another source.
"""

import csv
from datetime import date, timedelta
from itertools import chain

import numpy as np

ROWS = 1500
LAYOUTS = {"long": {"basket": "nr", "item": "good"}, "wide": {"wide": True}}
AISLES = {"tea": "drink", "toast": "food", "jam": "food", "bun": "food"}


def shoppers(rng):
    """Tea and toast cause jam, which causes bun. A map reverses two links of a rod."""

    def drawn(chance):
        return rng.random(ROWS) < chance

    north = drawn(0.5)
    tea, toast, keen = drawn(0.25 + 0.1 * north), drawn(0.3), drawn(0.5)
    jam, rod = drawn(0.05 + 0.5 * tea + 0.4 * toast), drawn(0.15 + 0.7 * keen)
    bought = {"tea": tea, "toast": toast, "jam": jam, "bun": drawn(0.1 + 0.6 * jam), "map": keen}
    bought |= {"rod": rod, "net": drawn(0.25 + 0.6 * keen - 0.2 * rod)}
    bought |= {"hat": drawn(0.7 - 0.65 * keen + 0.2 * rod), "gem": drawn(0.003 + 0.03 * jam)}
    return bought, np.where(north, "n", "s")


def write_sources(folder):
    """Writes long.csv, wide.csv, kinds.csv and stop.txt."""
    rng = np.random.default_rng(3)
    bought, side = shoppers(rng)
    lines, rows, kinds = [], [], []
    for k in range(ROWS):
        held = [name for name, has in bought.items() if has[k]]
        jam, times = int("jam" in held), 1 + k % 2
        shared = {"side": side[k], "times": times, "era": k % 3 + ("hat" in held)}
        for place, name in enumerate(held or [""]):
            lines.append(
                {"nr": k, "first": "" if place else k, "day": date(2031, 1, 1) + timedelta(k // 2)}
                | {"good": name, "spelt": name if k % 9 else name.upper(), "lot": f"L{k % 300}"}
                | {"aisle": AISLES.get(name, "gear"), "taken": int(rng.random() < 0.9)}
                | {"all": ";".join(held), "mass": f"{times},000", **shared}
            )
        flags = {name: int(has[k]) for name, has in bought.items()}
        rows.append(flags | {"size": "SML"[rng.integers(2) + jam], "side": side[k]})
        kinds.append(
            flags
            | {"n": times, "size": "SMLl"[rng.integers(3) + jam]}
            | {"zone": 1 + rng.integers(12) + 3 * jam, "store_id": rng.integers(9) + 3 * jam}
            | {"spend": f"{rng.integers(10, 20) + 4 * jam},{rng.integers(100, 999)}"}
            | {"seen": f"{1 + rng.integers(8) + 4 * jam}/{rng.integers(1, 13)}/2031"}
            | {"likes": ["a", "b", "a;b"][rng.integers(2) + jam]}
        )
    for name, table in (("long.csv", lines), ("wide.csv", rows), ("kinds.csv", kinds)):
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([table[0], *(row.values() for row in table)])
    (folder / "stop.txt").write_text("toast\n")


def trial(value, **beside):
    return value, beside


def at_levels(value, **beside):
    """A correction matters only where alpha lies just above some finding's p."""
    return [trial(value, alpha=10.0**-x, **beside) for x in LEVELS]


def on_columns(value, column, **beside):
    """A trial on a column that only the wide table kinds.csv has."""
    return [trial(value, file="kinds.csv", column=["tea", "jam", column], **beside)]


LEVELS = (8, 3, 9, 4, 5, 6, 7, 10, 11, 12, 13, 14, 15)
NO_LAYOUT = {"basket": None, "item": None}
WORDS = {**NO_LAYOUT, "text": "all"}
GROUPED = {"group": "aisle", "outcome": "food / jam", "about": ("drink / tea", "food / jam")}
RODS = {"outcome": "net", "cause": "rod", "about": ("net", "rod")}

SOURCE = {
    "basket": [trial("day")],
    "item": [trial("spelt")],
    "group": [trial("aisle", outcome=GROUPED["outcome"], about=GROUPED["about"])],
    "label": [trial("aisle")],
    "quantity": [trial("taken")],
    "fill_down": [trial(True, basket="first"), trial(True)],
    "items": [trial("all", split=";", **NO_LAYOUT)],
    "split": [trial(";", item="all"), *on_columns(";", "likes")],
    "lines": [trial(True, about=("tea", "jam"), **NO_LAYOUT)],
    "wide": [trial(True, wide=None, file="kinds.csv", decimal="comma"), trial(True, lines=True)],
    "column": [trial(["tea", "jam", "bun"])],
    "exclude": [trial("toast")],
    "category": on_columns("zone", "zone"),
    "number": on_columns("store_id", "store_id"),
    "bins": [*on_columns(2, "zone"), trial(2)],
    "presence": on_columns(True, "zone"),
    "text": [trial("all", **NO_LAYOUT)],
    "stop_words": [trial("stop.txt", **WORDS)],
    "weight": [trial("times"), trial("n", file="kinds.csv", column=["tea", "jam"])],
    "exclude_item": [trial("toast")],
    "na": [trial(["toast", "S"])],
    "fold_case": [trial(True, item="spelt"), *on_columns(True, "size")],
    "decimal": [trial("comma", weight="mass"), *on_columns("comma", "spend")],
    "date_order": [*on_columns("dmy", "seen"), trial("dmy")],
}

MINING = {
    "min_support": [trial(0.32), trial(0.6)],
    "min_count": [trial(480), trial(900)],
    "min_pair_support": [trial(0.9)],
    "tests": [
        trial("paper"),
        *at_levels("paper")[:2],
        trial("paper", item="lot"),
        *on_columns("paper", "spend", decimal="comma", bins=300),
    ],
    "alpha": [trial(1e-300)],
    "alpha_independent": [
        trial(0.9999),
        trial(1e-200),
        trial(0.9999, about=("tea", "toast")),
        trial(0.9999, min_expected=0, item="lot"),
        *on_columns(0.9999, "spend", min_expected=0, decimal="comma", bins=300),
    ],
    "correction": [
        trial("none"),
        trial("none", alpha=1e-3, leaf="gem"),
        trial("none", alpha=1e-5, outcome="gem"),
        *chain(*zip(at_levels("none"), at_levels("none", **RODS), strict=True)),
    ],
    "min_phi": [trial(0.9)],
    "min_expected": [trial(1000)],
    "adjust_size": [trial("on")],
    "adjust_for": [trial("side")],
    "time": [trial("side"), trial("era")],
    "root": [trial("jam"), trial("bun"), trial("rod", **RODS)],
    "leaf": [trial("tea")],
    "tier": [trial(["1:bun", "2:jam", "3:tea"])],
    "forbid": [trial(["tea->jam", "jam->bun"]), trial("map->rod", **RODS)],
    "require": [trial("jam->tea"), trial("rod->map", **RODS)],
    "outcome": [trial("bun")],
    "cause": [trial("tea", outcome="bun")],
    "given": [trial("toast"), trial("jam", outcome="bun", cause="tea")],
    "baseline": [trial(f"size={x}", outcome="bun", cause="size") for x in "SM"]
    + [trial("tea=no", outcome="bun", cause="tea")],
    "target": [trial("bun"), trial("map")],
    "between_groups": [trial(True, **GROUPED), trial(True)],
    "theta": [trial(0.9), trial(0.9, **RODS)],
    "direction": [trial("positive"), trial("negative")],
    "min_confidence": [trial(0.9)],
    "min_chi2_norm": [trial(0.2)],
    "min_lift": [trial(1.5)],
    "max_body": [trial(1)],
    "keep_redundant": [trial(True)],
    "method": [trial("g2")],
    "df": [trial("nominal", given=["toast", "bun", "map", "rod", "gem"], about=("tea", "jam"))],
    "top": [trial(1)],
    "algorithm": [trial("naive"), trial("brute-force")],
    "shape": [trial("sparse"), trial("words")],
    "budget_words": [trial(20), trial(200)],
}
# These change how the rows are found, which shows in the SQL or the summary, and not the rows.
SAME_ROWS = {"algorithm", "shape", "budget_words"}
