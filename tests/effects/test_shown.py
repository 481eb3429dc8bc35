"""Effects as a reader gets them on the command line."""

import duckdb
import pyarrow.parquet as pq
import pytest
from pytest import approx

import dbmine
from tests.effects.tables import orders

OFFER = ("effects", "orders.parquet", "--outcome", "spend", "--cause", "offer", "--given", "tier")


@pytest.fixture(autouse=True)
def source(cli):
    pq.write_table(orders(), "orders.parquet")


def test_a_reader_gets_the_effect_the_gap_and_the_doubt(cli):
    (row,) = cli(*OFFER).rows
    said = " ".join(cli(*OFFER, "--format", "table").out.split())
    assert f"“spend” is {float(row['effect']):.2f} higher with “offer” than without it" in said
    assert f"A plain GROUP BY says {float(row['plain_effect']):+.2f}, because" in said
    assert "times as strong as “tier”" in said


def test_the_printed_query_checks_the_figure(cli):
    (row,) = cli(*OFFER).rows
    assert duckdb.sql(cli(*OFFER, "--check-sql").out).fetchall()[0][2] == approx(
        float(row["effect"])
    )


def test_mine_leads_with_the_drivers_and_stores_them(cli):
    done = cli("mine", "orders.parquet", "--outcome", "spend", "-o", "results.duckdb")
    assert done.out.index("What drives “spend”") < done.out.index("Links between columns")
    stored = dbmine.read_results("results.duckdb").effects.to_pylist()
    alone = cli("effects", "orders.parquet", "--outcome", "spend").rows
    assert [x["effect"] for x in stored] == approx([float(x["effect"]) for x in alone])
