"""PostgreSQL as administrators set it up: pools, privileges, publications and old encodings."""

import json
from contextlib import closing
from pathlib import Path

import pyarrow as pa
import pytest

import dbmine
from dbmine.masking import mask
from tests import daemons
from tests.lake.tables import FLAGS, LONG, counts, lines
from tests.reference import as_long, random_baskets
from tests.servers import Postgres, new_name, require


@pytest.fixture
def new_database(postgres):
    def create(settings=""):
        name = new_name()
        postgres.query(f"CREATE DATABASE {name} TEMPLATE template0 {settings}")
        return Postgres(postgres.address.replace("/postgres?", f"/{name}?"))

    return create


def as_role(server, *grants):
    role = new_name()
    server.query(
        "; ".join([f"CREATE ROLE {role} LOGIN", *(f"GRANT {x} TO {role}" for x in grants)])
    )
    return server.address.replace("//postgres:@", f"//{role}@")


def test_behind_pgbouncer_no_setting_is_left(postgres, cli):
    require(daemons.program("pgbouncer"), "PgBouncer")
    table, schema = postgres.load(as_long(random_baskets(0))), new_name()
    state = (
        "SELECT name, setting FROM pg_settings UNION ALL SELECT 'pid', pg_backend_pid()::text "
        "UNION ALL SELECT name, statement FROM pg_prepared_statements "
        "UNION ALL SELECT locktype, mode FROM pg_locks WHERE locktype = 'advisory'"
    )
    with daemons.pgbouncer(postgres) as pool, closing(Postgres(pool).handle) as other:
        before = other.execute(state).fetchall()
        for engine in ((), ("--engine", "duckdb")):
            done = cli("mine", pool, "--table", table, *FLAGS, "--into", schema, *engine)
            assert done.status == 0, done.err
        assert other.execute(state).fetchall() == before
        assert postgres.work_tables() == []
        stored = dbmine.read_results(pool, schema=schema)
    with dbmine.open(postgres.handle, table=table, **LONG) as baskets:
        assert stored.pairs.equals(baskets.pairs())


@pytest.mark.parametrize(
    ("address", "shown"),
    [
        ("host=h password=a&b;c user=u", "host=h password=*** user=u"),
        (r"password = 'a \' b' host=h", "password = *** host=h"),
        (r"host=h sslpassword=a\ b", "host=h sslpassword=***"),
        ("host=h oauth_client_secret=a;b", "host=h oauth_client_secret=***"),
        (
            "postgresql://h/?oauth_client_secret=a;b&x=1",
            "postgresql://h/?oauth_client_secret=***&x=1",
        ),
        ("sc://h/;token=a&b;user_id=u", "sc://h/;token=***;user_id=u"),
    ],
)
def test_secrets_are_masked_whole(address, shown):
    assert mask(address) == shown


def test_forms_of_address(postgres, cli, closed_port):
    table, info = postgres.load(lines("tea")), postgres.handle.info
    keywords = f"port={info.port} host={info.host} user=postgres password=hun&ter;22"
    for address in (f"{postgres.address}&client_encoding=latin1", keywords):
        assert (
            len(cli("items", address, "--table", table, *FLAGS, "--summary", "run.json").rows) == 1
        )
    assert json.loads(Path("run.json").read_text())["source"].endswith("password=***")
    file = Path(f"host=127.0.0.1 port={closed_port} user=b.csv")
    file.write_text("basket,item\n1,tea\n")
    assert counts(file.name) == {"tea": 1}


def test_a_destination_that_the_role_cannot_write_is_refused_first(new_database, cli):
    server = new_database()
    table = server.load(lines("tea"))

    def into_public(address, command="items"):
        done = cli(command, address, "--table", table, *FLAGS, "--into", "public")
        assert ("baskets;" in done.err) == (done.status == 0), done.err
        return done.err if done.status else None

    reader = as_role(server, f"SELECT ON {table}")
    assert "cannot write to the schema 'public'" in into_public(reader)
    assert into_public(server.address) is None
    assert "Grant it INSERT and DELETE" in into_public(reader)
    writer = as_role(server, "SELECT, INSERT, DELETE ON ALL TABLES IN SCHEMA public")
    assert into_public(writer) is None
    assert "cannot write to the schema" in into_public(writer, "mine")
    assert into_public(server.address, "arrows") is None
    server.query("ALTER TABLE dbmine_arrows DROP COLUMN stability")
    writer = as_role(server, "SELECT, INSERT, DELETE ON ALL TABLES IN SCHEMA public")
    assert "Only its owner" in into_public(writer, "arrows")


def test_a_publication_of_all_tables(new_database, cli):
    server = new_database()
    command = (server.address, "--table", server.load(lines("tea")), *FLAGS, "--into", "public")
    assert cli("items", *command).status == 0
    server.query("CREATE PUBLICATION everything FOR ALL TABLES")
    assert [cli("mine", *command).status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("encoding", ["LATIN1", "WIN1252"])
def test_an_old_encoding(new_database, encoding):
    server = new_database(f"ENCODING '{encoding}' LOCALE 'C'")
    rows = pa.table({"body": ["Café×crêpe, ÉTÉ", "µm café"], "n": ["1\xa0000", "2"]})
    options = {"table": server.load(rows), "text": "body", "weight": "n", "na": "∅"}
    with dbmine.open(server.handle, **options) as baskets:
        results = baskets.run("items")
        baskets.publish(results, "public")
    with dbmine.open(rows, **options | {"table": None}) as local:
        assert results.items.equals(local.items())
    assert dbmine.read_results(server.handle).summary == results.summary
    assert server.query("SELECT count FROM dbmine_items WHERE item = 'café'") == [(1002,)]
    assert server.query("SHOW client_encoding") == [(encoding,)]


def test_a_denied_table_is_not_taken_for_denied_temporary_tables(new_database, cli):
    server = new_database()
    server.query(f"ALTER TABLE {server.load(lines('tea'))} RENAME TO attempts")
    denied = cli("items", as_role(server), *FLAGS)
    assert (denied.status, "--engine" in denied.err) == (3, False)
    assert "permission denied for table attempts" in denied.err
    server.query(f"REVOKE TEMP ON DATABASE {server.handle.info.dbname} FROM PUBLIC")
    assert "TEMP privilege" in cli("items", as_role(server, "SELECT ON attempts"), *FLAGS).err


@pytest.mark.parametrize("engine", [None, "duckdb"])
def test_an_array_of_enums(postgres, engine):
    kind = new_name()
    postgres.query(f"CREATE TYPE {kind} AS ENUM ('tea', 'jam')")
    query = f"SELECT x::{kind}[] FROM (VALUES ('{{tea,jam}}'), ('{{tea}}')) AS t(x)"
    assert counts(postgres.handle, query=query, items="x", engine=engine) == {"tea": 2, "jam": 1}


def test_a_table_of_1600_columns_names_the_way_out(postgres):
    table = postgres.load(pa.table({f"c{i}": [True, False] for i in range(1600)}))
    with pytest.raises(dbmine.RunError, match=r"too wide.*--engine duckdb"):
        counts(postgres.handle, table=table, wide=True)
    assert len(counts(postgres.handle, table=table, wide=True, engine="duckdb")) == 1600
