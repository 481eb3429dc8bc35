"""The graph of columns obeys `--correction` and `--min-phi`."""

from itertools import product

import pyarrow as pa
from scipy import stats

import dbmine


def weak_pairs(excess):
    """Four pairs of flags. Each pair is linked just as weakly, and is unrelated to the others."""
    cells = list(product((0, 1), repeat=8))
    weights = [1] * len(cells)
    for place, cell in enumerate(cells):
        for pair in range(4):
            weights[place] *= 1 + excess * (1 if cell[2 * pair] == cell[2 * pair + 1] else -1)
    columns = {f"{'xy'[i % 2]}{i // 2}": [cell[i] for cell in cells] for i in range(8)}
    return pa.table(columns | {"n": [round(10 * each) for each in weights]})


def test_the_false_discovery_rate_keeps_links_that_bonferroni_drops():
    with dbmine.open(weak_pairs(0.08), wide=True, weight="n", alpha=3e-5) as baskets:
        every = baskets.test(all_pairs=True)["p"].to_pylist()
        assert min(every) * len(every) > 3e-5
        assert (stats.false_discovery_control(every) < 3e-5).sum() == 4
        assert not baskets.links()
        assert len(baskets.links(correction="fdr")) == 4


def test_links_and_arrows_agree_under_min_phi():
    cells = list(product((0, 1), (0, 1), "abc"))
    shares = {0: (8, 1, 1), 1: (3, 3, 4)}
    counts = [30 * shares[x]["abc".index(z)] * (3 if y == (z == "a") else 2) for x, y, z in cells]
    columns = dict(zip("xyz", zip(*cells, strict=True), strict=True))
    with dbmine.open(pa.table(columns | {"n": counts}), wide=True, weight="n", root="x") as baskets:
        for least, expected in ((0.1, {"xz", "yz"}), (0.3, {"xz"}), (0.7, set())):
            found = baskets.mine(min_phi=least)
            links = {row["a"] + row["b"] for row in found.links.to_pylist()}
            ends = ((row["cause"][0], row["effect"][0]) for row in found.arrows.to_pylist())
            assert links == expected == {"".join(sorted(pair)) for pair in ends}
