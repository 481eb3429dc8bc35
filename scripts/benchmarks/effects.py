"""`effects` where the answer is known, beside statsmodels, DoWhy and duckreg."""

import logging
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Any

import duckdb
import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq

import dbmine
from scripts.benchmarks import data
from scripts.benchmarks.comparing import (
    OURS,
    THEIRS,
    Row,
    compared,
    dbmine_command,
    judged,
    peer_command,
    within_a_gigabyte,
)
from scripts.benchmarks.effect_peers import PEERS, Figure
from scripts.benchmarks.known_effects import COMMON_CAUSES, Campaign, chances_when_set
from scripts.benchmarks.measure import measure, print_table
from scripts.benchmarks.truth import Network, read_network

EffectRow = dict[str, Any]

_DRAWS, _NETWORK_SEED = range(301, 501), 101
NETWORKS = ("asia", "child", "insurance", "alarm", "win95pts")
_NETWORK_ROWS, _QUESTIONS = 20_000, 20
# duckreg groups by exact values, so the given columns have few: 180,000 combinations in all.
_GIVEN = {"age": 60, "visits": 20, "tier": 5, "region": 15, "member": 2}
_ORDERS = """
WITH customers AS (SELECT range AS id, {given} FROM range({rows})),
offers AS (
    SELECT *, (hash(id, 'offer') % 200 < 20 + age + 10 * tier + visits)::INT AS got_offer
    FROM customers
)
SELECT * EXCLUDE id, round(20 + 3 * got_offer + 0.4 * age + 0.5 * visits + 4 * tier + 0.2 * region
    + 6 * member + hash(id, 'spend') % 4000 / 100, 2)::DOUBLE AS spend
FROM offers
"""


def effects_of(source: object, **options: Any) -> list[EffectRow]:
    """dbmine's rows."""
    with dbmine.open(source, threads=1, wide=True, **options) as baskets:
        return baskets.effects().to_pylist()


def figure_of(row: EffectRow) -> Figure:
    """A row's effect, which is NaN if it has none."""
    return Figure(*np.array([row[x] for x in ("effect", "effect_low", "effect_high")], float))


def campaign_figure(campaign: Campaign, seed: int) -> Figure:
    """The offer's effect, with no word on what to adjust for."""
    return figure_of(*effects_of(campaign.sample(seed), outcome="result", cause="got_offer"))


def network_questions(network: Network, seed: int) -> list[tuple[str, str, int]]:
    """Draw causes, outcomes and their states. A third share an ancestor and have no effect."""
    ancestors: dict[str, set[str]] = {}

    def above(node: str) -> set[str]:
        if node not in ancestors:
            ancestors[node] = {x for p in network.parents[node] for x in (p, *above(p))}
        return ancestors[node]

    draw, pairs = np.random.default_rng(seed), list(permutations(network.states, 2))
    kinds = (
        [(x, y) for x, y in pairs if x in network.parents[y]],
        [(x, y) for x, y in pairs if x in above(y) and x not in network.parents[y]],
        [
            (x, y)
            for x, y in pairs
            if above(x) & above(y) and x not in above(y) and y not in above(x)
        ],
    )
    shuffled = [draw.permutation(kind).tolist() for kind in kinds]
    mixed = [pair for turn in zip(*shuffled, strict=False) for pair in turn][:_QUESTIONS]
    return [(x, y, int(draw.integers(len(network.states[y])))) for x, y in mixed]


def network_cases(name: str, seed: int) -> Iterator[tuple[EffectRow, float, tuple[Any, ...]]]:
    """Yield each row that has an effect, its truth, and the same question as a peer takes it."""
    network = read_network(data.public(f"networks/{name}.bif.gz"))
    # Numbered states, so that none is read as a number, a flag or a blank.
    states = {x: [f"s{i}" for i in range(len(own))] for x, own in network.states.items()}
    network = Network(states, network.parents, network.tables)
    table = network.sample(_NETWORK_ROWS, seed).table
    frame = table.to_pandas().astype(str)
    for cause, outcome, state in network_questions(network, seed):
        has = frame[outcome] == f"s{state}"
        if has.nunique() < 2 or frame[cause].nunique() < 2:
            continue
        chances = dict(
            zip(states[cause], chances_when_set(network, cause, outcome).T[state], strict=True)
        )
        for row in effects_of(table, outcome=f"{outcome}=s{state}", cause=cause):
            if row["effect"] is not None:
                sides, given = [row["value"], row["baseline"]], network.parents[cause]
                rows = frame[given].assign(y=has, x=frame[cause] == sides[0])
                asked = rows[frame[cause].isin(sides)], "y", "x", given
                yield row, chances[sides[0]] - chances[sides[1]], asked


def _simulated() -> Iterator[Row]:
    for effect in (1, 0):
        for flag in (False, True):
            campaign = Campaign(flag=flag, effect=effect)
            found = [
                [
                    campaign_figure(campaign, seed),
                    *(
                        peer(
                            campaign.sample(seed).to_pandas(), "result", "got_offer", COMMON_CAUSES
                        )
                        for peer in PEERS.values()
                    ),
                ]
                for seed in _DRAWS
            ]
            held = np.mean([[x.holds(campaign.truth()) for x in each] for each in found], axis=0)
            name = f"simulated, a {'flag' if flag else 'number'}"
            if effect:
                name, target = f"{name}: hold the truth", "92% to 98%"
                yield name, *map(_percent, held), judged(target, 0.92 <= held[0] <= 0.98)
            else:
                name, target = f"{name}, no effect: exclude zero", "at most 7%"
                yield name, *map(_percent, 1 - held), judged(target, held[0] >= 0.93)


def _networks() -> Iterator[Row]:
    cases = [case for name in NETWORKS for case in network_cases(name, _NETWORK_SEED)]
    for caveat in (False, True):
        held = [
            [x.holds(truth) for x in (figure_of(row), *(peer(*asked) for peer in PEERS.values()))]
            for row, truth, asked in cases
            if bool(row["caveat"]) == caveat
        ]
        shares = np.mean(held, axis=0)
        name = f"networks, {len(held)} intervals {'with' if caveat else 'without'} a caveat"
        target = "" if caveat else judged("90%", shares[0] >= 0.9)
        yield f"{name}: hold the truth", *map(_percent, shares), target


def _studies() -> Iterator[Row]:
    for name, outcome, cause, low, high, digits in (
        ("nhefs.csv", "wt82_71", "qsmk", 3.0, 3.9, 2),
        ("lalonde-cps.csv", "re78", "treat", 700, 2600, 0),
    ):
        path = data.public(f"tables/{name}")
        frame = pyarrow.csv.read_csv(path).to_pandas()
        others = [x for x in frame if x not in (outcome, cause)]
        theirs = [_shown(peer(frame, outcome, cause, others), digits) for peer in PEERS.values()]
        for given in (others, []):
            (row,) = effects_of(path, outcome=outcome, cause=cause, given=given)
            ours = _shown(figure_of(row), digits) + f", for {row['population']:.0%} of the rows"
            target = judged(f"{low:,} to {high:,}", low <= figure_of(row).effect <= high)
            how = "given all other columns" if given else "no `--given`"
            yield f"{name}, {how}", ours, *(theirs if given else ["", ""]), target


def _drivers() -> Iterator[Row]:
    columns = ["price", "carat", "color", "clarity", "cut"]
    diamonds, telco = (data.public(f"tables/{x}.csv") for x in ("diamonds", "telco"))
    found = effects_of(diamonds, outcome="price", column=columns, baseline="color=D")
    grades = [row for row in found if row["cause"] == "color"]
    falls = (np.diff([0, *(row["effect"] for row in grades)]) < 0).all()
    hidden = grades[-1]["gap_by_column"].startswith('{"carat"')
    target = judged("falls with each grade; carat hides that", falls and hidden)
    yield "diamonds.csv, colour J against D", *_beside_peers(diamonds, grades[-1], 1, 0), target

    found = effects_of(telco, outcome="Churn")
    leaders = [*dict.fromkeys(row["cause"] for row in found)][:3]
    (row,) = (row for row in found if row["value"] == "Two year")
    target = judged("−26 to −12", -0.26 <= row["effect"] <= -0.12)
    yield "telco.csv, two years against monthly", *_beside_peers(telco, row, 100, 1), target
    target = judged("those three", {*leaders} == {"tenure", "Contract", "InternetService"})
    yield "telco.csv, the first drivers", ", ".join(leaders), "", "", target


def _beside_peers(path: object, row: EffectRow, times: float, digits: int) -> list[str]:
    """A row's figure, and the peers' for its two values with the same columns held fixed."""
    frame = pyarrow.csv.read_csv(path).to_pandas()
    outcome, cause = frame[row["outcome"]], frame[row["cause"]]
    rows = frame.assign(
        y=outcome == "Yes" if row["outcome_value"] else outcome, x=cause == row["value"]
    )
    rows = rows[cause.isin([row["value"], row["baseline"]])]
    found = [figure_of(row), *(x(rows, "y", "x", row["adjusted_for"]) for x in PEERS.values())]
    return [_shown(Figure(*np.multiply(each, times)), digits) for each in found]


def _percent(share: float) -> str:
    return f"{share:.1%}"


def _shown(figure: Figure, digits: int) -> str:
    return "{} ({} to {})".format(*(f"{x:,.{digits}f}".replace("-", "−") for x in figure))


_PARTS = {"simulated": _simulated, "networks": _networks, "studies": _studies, "drivers": _drivers}


def accuracy(names: Sequence[str]) -> None:
    """Print the table, for the parts among `names`, or for all if there is none."""

    def rows() -> Iterator[Row]:
        for name in [x for x in _PARTS if x in names] or _PARTS:
            try:
                yield from _PARTS[name]()
            except data.MissingData as reason:
                yield name, f"skipped: {reason}", "", "", ""

    logging.getLogger("dbmine").setLevel(logging.ERROR)
    print_table(("data", "dbmine", *PEERS, "target"), rows())


def large(million_rows: int = 100) -> Iterator[Row]:
    given = ", ".join(f"(hash(range, '{x}') % {n})::INT AS {x}" for x, n in _GIVEN.items())
    sql = _ORDERS.format(given=given, rows=million_rows * 10**6)
    source = data.kept(
        f"orders-{million_rows}m.parquet",
        lambda path: duckdb.sql(f"COPY ({sql}) TO '{path}' (FORMAT parquet)"),
    )
    asked = ["--outcome", "spend", "--cause", "got_offer", *(f"--given={x}" for x in _GIVEN)]
    ours, theirs = measure(
        dbmine_command("effects", source, *asked, "--memory", "1GB"),
        peer_command("duckreg", source, "spend", "got_offer", *_GIVEN),
    )
    paths = OURS / "effects.parquet", THEIRS / "duckreg.parquet"
    own, other = (pq.read_table(path).to_pylist()[0] for path in paths)
    agree = figure_of(own).holds(other["effect"])
    answers = f"{own['effect']:.3f} and {other['effect']:.3f}, of 3" if agree else "DIFFERENT"
    work = f"`effects`, {million_rows} million rows, five given columns, `--memory 1GB`"
    yield compared(work, ours, "duckreg", theirs, 1 / 3, answers)
    yield work, "", "", "", within_a_gigabyte(ours), ""
