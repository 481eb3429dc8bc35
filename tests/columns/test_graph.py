"""The graph of columns, on tables whose true graph is known."""

from itertools import pairwise

import numpy as np
import pyarrow as pa
import pytest

import dbmine
from scripts.benchmarks.columns import scores
from scripts.benchmarks.truth import random_network, read_network

ROWS = 20_000
_SIGNS = {"a->b": "->", "b->a": "<-", "two-way": "<->", None: "--"}


class Table:
    """Columns of three values, each a noisy sum of its causes. Capitals are hidden."""

    def __init__(self, rows=ROWS, **causes):
        self.draw, self.codes = np.random.default_rng(0), {}
        for name, own in causes.items():
            total = sum(self.codes[x] - 1 for x in own) + self.draw.normal(0, 1, rows)
            self.codes[name] = np.digitize(total, [-0.6, 0.6])

    def arrow(self, **more):
        words = np.array(["low", "mid", "top"])
        return pa.table({x: words[y] for x, y in self.codes.items() if x.islower()} | more)


def graph(rows, **options):
    with dbmine.open(rows, wide=True, **options) as baskets:
        results = baskets.run("links")
    links = {f"{x['a']} {_SIGNS[x['direction']]} {x['b']}" for x in results.links.to_pylist()}
    return links, results.summary


def test_a_collider_and_what_follows_get_directions_and_a_chain_none():
    table = Table(a="", b="", c="ab", d="c", x="", y="x", z="y")
    assert graph(table.arrow())[0] == {"a -> c", "b -> c", "c -> d", "x -- y", "y -- z"}


def test_a_hidden_cause_between_two_effects_is_two_way():
    table = Table(H="", a="", d="", b="aH", c="dH")
    assert graph(table.arrow())[0] == {"a -> b", "b <-> c", "c <- d"}


def test_the_effects_of_a_hidden_cause_get_no_arrow_among_themselves():
    links = graph(Table(H="", a="H", b="H", c="H", w="", x="Hw").arrow())[0]
    assert {x for x in links if "--" not in x} == {"w -> x"}


def test_neither_order_nor_budget_changes_a_row():
    rows = Table(a="", b="", c="ab", d="c", e="bd").arrow()
    turned = rows.select(rows.column_names[::-1]).take(np.random.default_rng(0).permutation(ROWS))
    with dbmine.open(rows, wide=True) as one, dbmine.open(turned, wide=True) as other:
        assert one.links().equals(other.links(budget_words=50))


def test_every_engine_gives_the_same_graph(database):
    table = Table(4000, a="", b="", c="ab")
    level = table.draw.integers(3, size=4000)
    rows = table.arrow(
        skipped=pa.array(table.codes["c"] + level > 2, mask=table.draw.random(4000) < 0.3),
        size_s=level == 0,
        size_m=level == 1,
    )
    with dbmine.open(rows, wide=True) as local:
        expected = local.links()
    with dbmine.open(database.handle, table=database.load(rows), wide=True) as remote:
        assert remote.links().equals(expected)
    assert len(expected) >= 4 and database.work_tables() == []


def test_a_context_column_explains_what_it_causes():
    rows = Table(s="", a="s", b="s", c="b").arrow()
    assert graph(rows, adjust_for="s")[0] == {"b -- c"}


def test_a_column_keeps_more_causes_than_the_score_can_afford():
    links = graph(Table(6000, a="", b="", c="", d="", e="", f="", z="abcdef").arrow(), leaf="z")[0]
    assert links == {f"{x} -> z" for x in "abcdef"}


def test_a_thin_table_claims_nothing():
    draw = np.random.default_rng(0)
    rows = pa.table({f"c{i}": draw.integers(12, size=150).astype(str) for i in range(8)})
    assert graph(rows)[0] == set()


def test_a_negligible_dependence_is_no_link_however_significant():
    cells = np.repeat(np.arange(4), [503_500, 496_500, 496_500, 503_500])
    rows = pa.table({"a": cells < 2, "b": cells % 2 == 0})
    assert not graph(rows)[0] and graph(rows, min_phi=0.005)[0]


def test_flags_that_met_once_by_luck_are_no_copies():
    rows = np.random.default_rng(0).integers(200, size=40)
    assert len(set(rows)) < len(rows)
    assert not graph(pa.table({f"q{i}": np.arange(200) == row for i, row in enumerate(rows)}))[0]


def test_flags_that_never_met_by_luck_are_no_dummies():
    flags = np.random.default_rng(0).random((20, 2000)) < 0.02
    assert not all((a & b).any() for a, b in pairwise(flags))
    with dbmine.open(pa.table({f"q{i}": x for i, x in enumerate(flags)}), wide=True) as baskets:
        assert "dumm" not in str(baskets.mine().summary)


def test_a_copy_and_a_function_are_said_once_and_change_no_other_link():
    table = Table(a="", b="", c="ab", d="c")
    city = table.codes["a"] * 2 + table.draw.integers(2, size=ROWS)
    rows = table.arrow(
        code=np.array(["X", "Y", "Z"])[table.codes["c"]], city=np.array(list("pqrstu"))[city]
    )
    links, summary = graph(rows)
    assert links == {"a -> c", "b -> c", "c -> d", "c -- code", "a -- city"}
    said = [x for x in summary["notes"] if " is a " in x]
    assert [x.split(",")[0] for x in said] == [
        "'a' is a function of 'city'.",
        "'code' is a copy of 'c'",
    ]


@pytest.mark.parametrize("dropped", [0, 1])
def test_independent_variables_as_dummies_have_no_link(dropped):
    table = Table(a="", b="", c="")
    rows = pa.table({f"{x}{k}": y == k for x, y in table.codes.items() for k in range(dropped, 3)})
    with dbmine.open(rows, wide=True) as baskets:
        results = baskets.mine()
    assert not len(results.links) and not len(results.arrows) and not len(results.confounders)
    assert "C" not in results.pairs["edge"].to_pylist()
    assert sum("dummies" in note for note in results.summary["notes"]) == 3


def test_questions_skipped_together_have_no_link():
    table = Table(a="", b="", c="", d="", e="")
    skipped = table.draw.random((2, ROWS)) < 0.4
    rows = table.arrow()
    masks = {"a": skipped[0], "b": skipped[0], "c": skipped[1], "d": skipped.any(axis=0)}
    links, summary = graph(
        table.arrow(**{x: pa.array(rows[x].to_pylist(), mask=y) for x, y in masks.items()})
    )
    assert links == set()
    assert any(f"{(~masks['d']).sum():,} of 20,000, answered 'd'" in x for x in summary["notes"])


@pytest.mark.parametrize("presence", [False, True])
def test_a_blank_is_a_value_where_it_means_not_bought(presence):
    table = Table(a="", b="a", c="a")
    rows = table.arrow(
        b=pa.array(
            np.array(["x", "y"])[table.draw.integers(2, size=ROWS)], mask=table.codes["b"] == 0
        ),
        c=pa.array(np.ones(ROWS, bool), mask=table.codes["c"] == 0),
    )
    assert graph(rows, presence=presence)[0] == {"a -- c", *["a -- b"] * presence}


@pytest.mark.parametrize(
    ("known", "expected"),
    [
        ({"root": "x"}, {"x -> y", "y -> z"}),
        ({"leaf": "x"}, {"x <- y", "y -- z"}),
        ({"tier": ["1:z", "2:y"]}, {"x <- y", "y <- z"}),
    ],
)
def test_what_the_user_knows_directs_a_chain(known, expected):
    links, summary = graph(Table(x="", y="x", z="y").arrow(), **known)
    assert (links, summary["warnings"]) == (expected, [])


@pytest.mark.parametrize(
    "known", [{"root": "c"}, {"leaf": ["a", "b"]}, {"tier": ["1:c", "2:a", "2:b"]}]
)
def test_what_the_data_contradict_is_obeyed_with_a_warning(known):
    links, summary = graph(Table(a="", b="", c="ab").arrow(), **known)
    assert {"a <- c", "b <- c"} <= links
    (warning,) = summary["warnings"]
    assert f"contradict --{next(iter(known))}" in warning and "'a' -> 'c' <- 'b'" in warning


@pytest.mark.parametrize("known", [{"root": "incme"}, {"leaf": "incme"}, {"tier": "1:incme"}])
def test_a_name_that_matches_nothing_gets_the_nearest(known):
    with pytest.raises(dbmine.InputError, match=r"no column 'incme'.*'income'"):
        graph(Table(200, age="", income="").arrow(), **known)


def test_college_plans_has_heckermans_graph(data):
    tiers = ["1:sex", "1:iq", "1:ses", "2:pe", "2:cp"]
    assert graph(data / "surveys/college-plans.txt", tier=tiers)[0] == {
        *("cp <- pe", "cp <- iq", "cp <- ses", "iq -> pe", "pe <- ses", "pe <- sex", "iq -- ses")
    }


@pytest.mark.parametrize(
    ("name", "least"), [("alarm", (0.95, 0.85, 0.95, 0.95)), ("insurance", (0.95, 0.5, 0.95, 0.87))]
)
def test_published_networks(data, name, least):
    sample = read_network(data / f"networks/{name}.bif.gz").sample(100_000, 1)
    with dbmine.open(sample.table, wide=True) as baskets:
        assert all(scores(sample, baskets.links()) >= least)


@pytest.mark.slow
def test_hidden_causes_in_a_random_network():
    sample = random_network(1, hidden=8).sample(100_000, 1)
    with dbmine.open(sample.table, wide=True) as baskets:
        assert all(scores(sample, baskets.links())[:2] >= (0.92, 0.74))
