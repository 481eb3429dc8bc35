"""The tables of items by brute force, from sets of basket numbers. It shares no code with dbmine.

It follows docs/methods.md for plain counts: the papers' rules in full, and of `strict` which pairs
are links. It has neither the directions of `strict` nor stabilities.
"""

import functools
import itertools
import math
import random
from collections import Counter

import pyarrow as pa
from scipy.stats import chi2, norm


def random_baskets(seed, count=1000, awkward=True):
    """Baskets with chains and common effects, and items that trip up careless statistics."""
    rng = random.Random(seed)
    names = [f"i{k}" for k in range(rng.randint(7, 10))]
    causes = {
        name: rng.sample(names[:k], min(k, rng.choice([0, 1, 2, 2])))
        for k, name in enumerate(names)
    }
    rate = {name: rng.uniform(0.05, 0.35) + 0.2 * (not causes[name]) for name in names}
    effect = {name: rng.choice([0.45, 0.45, -0.3]) for name in names}
    baskets = []
    for _ in range(count):
        basket = set()
        for name in names:
            if rng.random() < rate[name] + effect[name] * sum(c in basket for c in causes[name]):
                basket.add(name)
        if awkward:
            basket.add("always")
            basket |= {"copy"} if "i1" in basket else set()
            basket |= {"mirror"} if "i2" not in basket else set()
            basket |= {"apart"} if "i0" not in basket and rng.random() < 0.2 else set()
        baskets.append(sorted(basket))
    return baskets


def as_long(baskets, **columns):
    """Sales lines; an empty basket has one line with no item. `columns` have a value a basket."""
    lines = [(k, item) for k, basket in enumerate(baskets) for item in basket or [None]]
    extra = {name: [values[k] for k, _ in lines] for name, values in columns.items()}
    keys, items = zip(*lines, strict=True)
    return pa.table({"basket": keys, "item": pa.array(items, pa.string()), **extra})


def rows_of(table, *columns):
    return {tuple(row[c] for c in columns) for row in table.to_pylist()}


class Reference:
    def __init__(self, baskets, min_count=1):
        self.baskets = [set(basket) for basket in baskets]
        self.everyone, self.all_bits = frozenset(range(len(baskets))), 2 ** len(baskets) - 1
        holders = {}
        for number, basket in enumerate(self.baskets):
            for item in basket:
                holders.setdefault(item, set()).add(number)
        self.min_count = min_count
        self.holders = {i: held for i, held in sorted(holders.items()) if len(held) >= min_count}

    @functools.cached_property
    def bits(self):
        """By item, its baskets as the bits of an integer, which is quicker to split than a set."""
        return {item: sum(1 << x for x in held) for item, held in self.holders.items()}

    def count(self, *items):
        return len(self.everyone.intersection(*(self.holders[item] for item in items)))

    def phi(self, a, b, among=None):
        among = self.everyone if among is None else among
        n, with_a, with_b = len(among), self.holders[a] & among, self.holders[b] & among
        spread = len(with_a) * (n - len(with_a)) * len(with_b) * (n - len(with_b))
        excess = n * len(with_a & with_b) - len(with_a) * len(with_b)
        return excess / math.sqrt(spread) if spread else None

    def conditional(self, a, c, given):
        """(chi2, df) of a and c given one item."""
        groups = (self.everyone & self.holders[given], self.everyone - self.holders[given])
        terms = [len(g) * phi**2 for g in groups if (phi := self.phi(a, c, g)) is not None]
        return sum(terms), len(terms)

    def edges(self, alpha=0.05, alpha_independent=0.95):
        found = {}
        for a, b in itertools.combinations(self.holders, 2):
            if (phi := self.phi(a, b)) is not None:
                p = chi2.sf(len(self.everyone) * phi**2, 1)
                if p < alpha or p > alpha_independent:
                    found[a, b] = "C" if p < alpha else "U"
        return found

    def triples(self, alpha=0.05, alpha_independent=0.95):
        """(ccc, ccu): the chi2 of each (end, middle, end)."""
        edges = self.edges(alpha, alpha_independent)
        found = {"C": {}, "U": {}}
        for (a, c), closing in edges.items():
            for b in self.holders:
                if any(edges.get(tuple(sorted((end, b)))) != "C" for end in (a, c)):
                    continue
                statistic, df = self.conditional(a, c, b)
                p = chi2.sf(statistic, df) if df else math.nan
                if p > alpha_independent if closing == "C" else p < alpha:
                    found[closing][a, b, c] = statistic
        return found["C"], found["U"]

    def published_links(self, alpha=0.05, alpha_independent=0.95):
        """The direction of each C-edge that has an arrow, or that no CCC triple explains."""
        ccc, ccu = self.triples(alpha, alpha_independent)
        arrows = {(end, effect) for a, effect, c in ccu for end in (a, c)}
        explained = {(a, c) for a, _, c in ccc}
        found = {}
        for (a, b), edge in self.edges(alpha, alpha_independent).items():
            heads = ((a, b) in arrows) + 2 * ((b, a) in arrows)
            if edge == "C" and (heads or (a, b) not in explained):
                found[a, b] = (None, "a->b", "b->a", "two-way")[heads]
        return found

    def strict_edges(self):
        """The pairs that are dependent at Bonferroni's level, with no expected cell below 5."""
        n, pairs = len(self.everyone), list(itertools.combinations(self.holders, 2))
        return {
            (a, b)
            for a, b in pairs
            if self.table(a, b, self.all_bits)["least"] >= 5
            and abs(self.phi(a, b)) >= 0.01
            and chi2.sf(n * self.phi(a, b) ** 2, 1) < 0.05 / len(pairs)
        }

    def fewest_explainers(self):
        """For each strict C-edge, how few common neighbours explain it; None if no four do."""
        edges = self.strict_edges()
        found = {}
        for a, b in edges:
            near = [c for c in self.holders if all(tuple(sorted((x, c))) in edges for x in (a, b))]
            sets = (given for k in range(1, 5) for given in itertools.combinations(near, k))
            found[a, b] = next((len(given) for given in sets if self.vanishes(a, b, given)), None)
        return found

    def vanishes(self, a, b, given):
        """Whether a test with power finds a and b independent given these items, at p > 0.01.

        Below 27,000 baskets no effect is surely under a phi of 0.01, so that rule plays no part.
        """
        parts = [self.all_bits]
        for item in given:
            parts = [x for p in parts for x in (p & self.bits[item], p & ~self.bits[item])]
        tables = [self.table(a, b, part) for part in parts if part]
        if len(given) > 1:
            thin = Counter()
            for table in tables:
                thin.update(table if table["least"] < 5 else {})
            tables = [thin, *(table for table in tables if table["least"] >= 5)]
        terms = [x["excess"] ** 2 / x["variance"] for x in tables if x["variance"]]
        alone = self.table(a, b, self.all_bits)
        kept = sum(x["variance"] for x in tables) / alone["variance"]
        powerful = kept >= 0.02 and min(kept, 1) * alone["excess"] ** 2 / alone["variance"] >= 9
        return powerful and chi2.sf(sum(terms), len(terms)) > 0.01

    def table(self, a, b, among):
        """Of the count with both items, its excess and variance; and the least expected cell."""
        n, with_a, with_b = among.bit_count(), self.bits[a] & among, self.bits[b] & among
        n_a, n_b = with_a.bit_count(), with_b.bit_count()
        return {
            "excess": (with_a & with_b).bit_count() - n_a * n_b / n,
            "variance": n_a * (n - n_a) * n_b * (n - n_b) / n**3,
            "least": min(n_a, n - n_a) * min(n_b, n - n_b) / n,
        }

    def link_columns(self, a, b):
        """A link's counts and sizes. With an empty cell, the odds ratio is left out."""
        n, phi = len(self.everyone), self.phi(a, b)
        n_a, n_b, n_ab = self.count(a), self.count(b), self.count(a, b)
        row = {"n": n, "n_a": n_a, "n_b": n_b, "n_ab": n_ab, "strength": abs(phi)}
        row |= {"relation": "together" if phi > 0 else "apart", "chi2": n * phi**2}
        row["extra_baskets"] = n_ab - n_a * n_b / n
        cells = both, only_a, only_b, neither = n_ab, n_a - n_ab, n_b - n_ab, n - n_a - n_b + n_ab
        if all(cells):
            odds = both * neither / (only_a * only_b)
            width = math.exp(norm.ppf(0.975) * math.sqrt(sum(1 / cell for cell in cells)))
            row |= {"odds_ratio": odds, "odds_ratio_low": odds / width}
            row["odds_ratio_high"] = odds * width
        return row

    def confounders(self, theta):
        """The partial correlation of each (a, b, confounder)."""
        found = {}
        for a, b in itertools.combinations(self.holders, 2):
            link = self.phi(a, b)
            for c in self.holders if link and abs(link) >= theta else ():
                legs = self.phi(a, c), self.phi(b, c)
                if None in legs or max(map(abs, legs)) > 1 - 1e-12:
                    continue
                spread = math.sqrt((1 - legs[0] ** 2) * (1 - legs[1] ** 2))
                partial = (link - legs[0] * legs[1]) / spread
                if partial * link < 0 and abs(partial) >= theta:
                    found[a, b, c] = partial
        return found

    def rules(self, min_confidence, max_body):
        """The confidence of each (body, head)."""
        found = {}
        for size in range(1, max_body + 1):
            for body in itertools.combinations(self.holders, size):
                for head in self.holders.keys() - set(body):
                    count = self.count(*body, head)
                    if count >= self.min_count and count / self.count(*body) >= min_confidence:
                        found[body, head] = count / self.count(*body)
        return found

    def mantel_haenszel(self, a, b, group_of):
        """The pooled chi2; `group_of(number, basket)` gives a basket's group, or None to skip."""
        groups = {}
        for number, basket in enumerate(self.baskets):
            if (group := group_of(number, basket)) is not None:
                groups.setdefault(group, Counter())[a in basket, b in basket] += 1
        excess = variance = 0
        for cell in groups.values():
            n, n_a, n_b = cell.total(), cell[1, 1] + cell[1, 0], cell[1, 1] + cell[0, 1]
            if n > 1:
                excess += cell[1, 1] - n_a * n_b / n
                variance += n_a * (n - n_a) * n_b * (n - n_b) / (n * n * (n - 1))
        return excess**2 / variance if variance else None
