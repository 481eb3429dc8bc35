"""The effects of items on an item, against a count by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import dbmine
from dbmine.counting.items.census import Census
from tests.effects.tables import effects, holds

SHOP = {"basket": "basket", "item": "item", "adjust_size": "off"}


@pytest.fixture(scope="module")
def held():
    """Rain brings umbrellas and soup, and bread adds 20 points to soup. The north buys more."""
    draw, n = np.random.default_rng(0), 12_000
    store = draw.integers(8, size=n)
    north, rain = store < 4, draw.random(n) < 0.3
    bread = draw.random(n) < 0.1 + 0.3 * north + 0.2 * rain
    items = {
        "bag": np.ones(n, bool),
        "rain": rain,
        "bread": bread,
        "umbrella": draw.random(n) < 0.05 + 0.4 * rain,
        "soup": draw.random(n) < 0.05 + 0.2 * north + 0.25 * rain + 0.2 * bread,
    }
    return pd.DataFrame(items).assign(store=store).rename_axis("basket").reset_index()


def lines(held):
    return held.melt(["basket", "store"], var_name="item").query("value").drop(columns="value")


@pytest.mark.parametrize("classes", [3, Census.MOST_CLASSES])
def test_it_is_mantel_and_haenszels_risk_difference(held, monkeypatch, classes):
    monkeypatch.setattr(Census, "MOST_CLASSES", classes)
    (row,) = effects(lines(held), **SHOP, outcome="soup", cause="bread", adjust_for="store")
    cells = held.groupby(["store", "rain", "bread"]).soup
    n, rate = cells.count().unstack(), cells.mean().unstack()
    by_hand = np.average(rate[True] - rate[False], weights=n.prod(axis=1) / n.sum(axis=1))
    assert row["effect"] == approx(by_hand, rel=1e-4) and holds(row, 0.2)
    assert row["plain_effect"] == approx(held.groupby("bread").soup.mean().diff()[True])
    assert row["adjusted_for"] == [*json.loads(row["gap_by_column"])] == ["store", "rain"]
    assert row["caveat"] is None


def test_the_drivers_are_the_linked_items(held):
    rows = effects(lines(held), **SHOP, outcome="soup", adjust_for="store")
    assert {row["cause"]: row["effect"] for row in rows} == approx(
        {"rain": 0.25, "bread": 0.2}, abs=0.03
    )


def test_an_arrow_quotes_the_rate_among_like_baskets(held):
    with dbmine.open(lines(held), **SHOP, adjust_for="store", leaf="soup") as baskets:
        arrows, said = baskets.arrows().to_pylist(), str(baskets.explain("bread", "soup"))
    (stored,) = (
        x["like_for_like"] for x in arrows if (x["cause"], x["effect"]) == ("bread", "soup")
    )
    found = json.loads(stored)
    assert found["mean"] - found["baseline_mean"] == approx(0.2, abs=0.025)
    assert f"against {found['baseline_mean']:.1%} of like baskets" in " ".join(said.split())
    assert f"{held.query('~bread').soup.mean():.1%})" in said
