"""Values from the papers, and counts on public data from an independent program."""

import pyarrow as pa
import pytest

import dbmine
from dbmine.options import ALGORITHMS

EVERY_ITEM = {"lines": True, "min_count": 1, "tests": "paper"}


def weighted(cells):
    return pa.table({"items": [list(cell) for cell in cells], "times": list(cells.values())})


@pytest.mark.parametrize(
    ("path", "c", "u", "ccc", "ccu"),
    [
        ("shops/groceries.csv", 3699, 377, 0, 61),
        ("fimi/mushroom.dat", 5391, 15, 433, 350),
        ("fimi/BMS1.txt", 45978, 11023, 5839, 17424),
    ],
)
def test_edges_and_triples(data, path, c, u, ccc, ccu):
    with dbmine.open(data / path, **EVERY_ITEM) as baskets:
        edges = baskets.pairs()["edge"].to_pylist()
        assert (edges.count("C"), edges.count("U")) == (c, u)
        assert len(baskets.ccu()) == ccu
        assert len(baskets.ccc()) == ccc
        assert baskets.summary["triple_requests"] <= 0.05 * baskets.summary["triple_candidates"]


@pytest.mark.parametrize(
    ("path", "direction", "counts"),
    [
        ("shops/groceries.csv", "positive", {0.05: 0}),
        ("fimi/mushroom.dat", "positive", {0.05: 422, 0.1: 91, 0.2: 13}),
        ("fimi/mushroom.dat", "both", {0.05: 914, 0.1: 187, 0.2: 24}),
        ("fimi/BMS1.txt", "positive", {0.05: 79, 0.1: 33, 0.2: 5}),
        ("fimi/BMS2.txt", "positive", {0.02: 1305, 0.05: 83}),
        ("fimi/T10I4D100K.dat", "positive", {0.02: 23, 0.05: 0}),
    ],
)
def test_confounders(data, path, direction, counts):
    with dbmine.open(data / path, direction=direction, **EVERY_ITEM) as baskets:
        assert {theta: len(baskets.confounders(theta=theta)) for theta in counts} == counts


def test_few_reversals_hold_in_both_strata(data):
    with dbmine.open(data / "fimi/mushroom.dat", **EVERY_ITEM) as baskets:
        found = baskets.confounders(theta=0.05, direction="positive")
    assert sum(found["simpson"].to_pylist()) == 64


@pytest.mark.parametrize("table", ALGORITHMS)
def test_all_algorithms_agree_on_mushrooms(data, table):
    with dbmine.open(data / "fimi/mushroom.dat", theta=0.05, **EVERY_ITEM) as baskets:
        expected = baskets.run(table)[table]
        for algorithm in ALGORITHMS[table]:
            assert baskets.run(table, algorithm=algorithm)[table].equals(expected), algorithm


def test_groceries(data):
    with dbmine.open(data / "shops/groceries.csv", **EVERY_ITEM) as baskets:
        pairs = {(row["a"], row["b"]): row for row in baskets.pairs().to_pylist()}
        rules = baskets.rules(min_support=0.01, min_confidence=0.5, keep_redundant=True)
    milk = pairs["whole milk", "yogurt"]
    assert (milk["n_a"], milk["n_b"], milk["n_ab"]) == (2513, 1372, 551)
    assert (round(milk["phi"], 6), round(milk["chi2"], 3)) == (0.134862, 178.878)
    assert len(rules) == 15
    (rule,) = (r for r in rules.to_pylist() if r["body"] == ["citrus fruit", "root vegetables"])
    assert (rule["head"], rule["count"]) == ("other vegetables", 102)
    assert round(rule["confidence"], 6) == 0.586207


def test_berkeley_reverses_within_departments(data):
    options = {"wide": True, "weight": "Freq", "exclude": "rownames"}
    with dbmine.open(data / "simpson/UCBAdmissions.csv", **options) as baskets:
        (row,) = baskets.confounders(theta=0.01).to_pylist()
    assert row["confounder"] == "Dept"
    assert (round(row["phi"], 5), round(row["partial_phi"], 5)) == (-0.14273, 0.01783)
    assert (round(row["chi2"], 3), row["df"], row["simpson"]) == (19.938, 6, False)


def test_the_treatment_table_of_zhou_et_al():
    # T: treatment A; O: recovered; S: more sick.
    cells = {"TOS": 30, "TS": 50, "TO": 170, "T": 30, "OS": 100, "S": 100, "O": 75, "": 5}
    with dbmine.open(weighted(cells), items="items", weight="times") as baskets:
        (row,) = baskets.confounders(theta=0.05).to_pylist()
    assert (row["a"], row["b"], row["confounder"], row["simpson"]) == ("O", "T", "S", True)
    found = [round(row[c], 4) for c in ("phi", "partial_phi", "phi_with", "phi_without")]
    assert found == [0.0949, -0.1134, -0.1132, -0.1195]


@pytest.mark.parametrize("algorithm", ["auto", *ALGORITHMS["confounders"]])
def test_the_confounder_that_the_published_bound_loses(algorithm):
    cells = {"": 9, "B": 10, "BC": 1, "AC": 4, "ABC": 8}
    with dbmine.open(weighted(cells), items="items", weight="times") as baskets:
        (row,) = baskets.confounders(theta=0.1, algorithm=algorithm).to_pylist()
    found = [round(row[c], 4) for c in ("phi", "phi_ac", "phi_bc", "partial_phi")]
    assert found == [0.1150, 0.9364, 0.1660, -0.1169]


def test_a_large_table():
    cells = {"ab": 61, "a": 17493, "b": 95, "": 84145}
    with dbmine.open(weighted(cells), items="items", weight="times") as baskets:
        assert round(baskets.pairs(tests="paper")["chi2"][0].as_py(), 3) == 52.307


def test_the_support_threshold_is_exact():
    with dbmine.open(weighted({"ab": 6, "a": 1, "": 18}), items="items", weight="times") as baskets:
        assert baskets.items(min_support=0.28)["item"].to_pylist() == ["a"]
