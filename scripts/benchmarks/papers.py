"""The papers' own comparisons: search algorithms, thresholds and memory budgets."""

from collections.abc import Iterator

import dbmine
from dbmine.options import ALGORITHMS
from dbmine.output.results import Summary
from scripts.benchmarks import data
from scripts.benchmarks.measure import print_table

_BUDGET = 100_000


def _median_run(baskets: dbmine.Baskets, table: str, **options: object) -> Summary:
    runs = [baskets.run(table, **options).summary for _ in range(3)]
    return sorted(runs, key=lambda run: run["seconds"])[1]


def _paths(baskets: dbmine.Baskets) -> Iterator[tuple[object, ...]]:
    for algorithm in (*ALGORITHMS["ccu"], "auto"):
        run = _median_run(baskets, "ccu", algorithm=algorithm, budget_words=_BUDGET)
        counts = (run[name] for name in ("triple_candidates", "triple_requests", "passes"))
        yield (
            f"`{algorithm}`",
            f"{run['seconds']:.2f}",
            *(f"{x:,}" for x in counts),
            run["rows"]["ccu"],
        )


def _confounders(baskets: dbmine.Baskets) -> Iterator[tuple[object, ...]]:
    for theta in (0.05, 0.1, 0.2):
        runs = [
            _median_run(baskets, "confounders", algorithm=name, theta=theta, direction="positive")
            for name in ALGORITHMS["confounders"]
        ]
        cells = (
            f"{x['seconds']:.2f} s; {x['strong_pairs']:,}; {x['triple_candidates']:,}" for x in runs
        )
        yield theta, *cells, " or ".join({str(run["rows"]["confounders"]) for run in runs})


def _budgets(baskets: dbmine.Baskets) -> Iterator[tuple[object, ...]]:
    for budget in (10**4, 10**5, 10**6, 10**7):
        run = _median_run(baskets, "ccu", budget_words=budget)
        yield f"{budget:,}", run["passes"], f"{run['seconds']:.2f}"


def main() -> None:
    """Print the three tables."""
    options = {"lines": True, "min_count": 1, "tests": "paper"}
    with dbmine.open(data.public("shops/groceries.csv"), **options) as groceries:
        header = ("algorithm", "seconds", "candidates", "counted", "passes", "rows")
        print_table(header, _paths(groceries))
    with dbmine.open(data.public("fimi/BMS1.txt"), **options) as clicks:
        names = (f"`{name}`" for name in ALGORITHMS["confounders"])
        print_table(("θ", *names, "rows"), _confounders(clicks))
        print_table(("M", "passes", "seconds"), _budgets(clicks))


if __name__ == "__main__":
    main()
