"""The Compose file, as far as it can be tried without a container engine."""

import subprocess
import sys
from pathlib import Path

import yaml

import dbmine
from tests.reference import rows_of

ROOT = Path(__file__).parents[2]
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
PLANTED = {("pasta", "cheese"), ("pizza base", "cheese"), ("cheese", "wine")}


def test_it_fits_the_schema_and_opens_only_local_ports():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, ROOT / "docker-compose.yml"], check=True)
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)


def test_the_job_finds_what_the_seed_script_planted(postgres, s3, cli, monkeypatch):
    postgres.query((ROOT / "scripts/compose/seed.sql").read_text())
    monkeypatch.setenv("DBMINE_SOURCE", postgres.address)
    assert cli(*SERVICES["job"]["command"].split()[1:]).status == 0
    assert set(postgres.query("SELECT cause, effect FROM insights.dbmine_arrows")) == PLANTED
    assert len(dbmine.read_results("s3://lake/insights/").arrows) == 3


def test_the_same_is_planted_in_clickhouse(clickhouse):
    clickhouse.query(f"CREATE DATABASE {SERVICES['clickhouse']['environment']['CLICKHOUSE_DB']}")
    clickhouse.query((ROOT / "scripts/compose/clickhouse.sql").read_text())
    with dbmine.open(clickhouse.handle, table="sales", basket="order_id", item="product") as found:
        assert rows_of(found.arrows(), "cause", "effect") == PLANTED
