"""Every table by brute force, from sets of basket numbers. It shares no code with dbmine."""

import itertools
import math
import random
from collections import Counter

import pyarrow as pa
from scipy.stats import chi2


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
        self.everyone = frozenset(range(len(baskets)))
        holders = {}
        for number, basket in enumerate(self.baskets):
            for item in basket:
                holders.setdefault(item, set()).add(number)
        self.min_count = min_count
        self.holders = {i: held for i, held in sorted(holders.items()) if len(held) >= min_count}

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
