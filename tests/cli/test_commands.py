import json
import os
import pty
import subprocess
import sys
from pathlib import Path

import pytest

from dbmine.options import TABLE_COMMANDS
from dbmine.output.schemas import TABLES


def test_help_imports_no_heavy_module():
    program = (
        "import sys; from dbmine.cli.process import run; run(['--help']); run(['mine', '--help']); "
        "sys.exit(bool({'duckdb', 'numpy', 'pyarrow', 'scipy'} & set(sys.modules)))"
    )
    assert "--min-support" in subprocess.check_output([sys.executable, "-c", program], text=True)


@pytest.mark.parametrize("table", TABLE_COMMANDS)
@pytest.mark.slow
def test_each_table_as_csv_and_json(cli, sales, table):
    rows = json.loads(cli(table, sales, "--format", "json").out)
    assert list(rows[0]) == TABLES[table].schema.names
    assert len(cli(table, sales).rows) == len(rows)
    empty = cli(table, sales, "--min-count", 10**6)
    assert (empty.status, empty.out.strip()) == (0, ",".join(rows[0]))
    assert "Lower --min-support" in empty.err


def test_mine_writes_everything_and_the_report_comes_from_stored_results(cli, sales):
    done = cli("mine", sales, "-o", "out.duckdb", "--report", "a.html", "--summary", "run.json")
    assert "Arrows: what appears to cause what" in done.out
    assert "--basket basket --item item" in done.err
    summary = json.loads(Path("run.json").read_text())
    assert json.loads(cli("mine", sales, "--format", "json").out).keys() == {
        "summary",
        *summary["rows"],
    }
    sales.unlink()
    assert cli("report", "out.duckdb", "-o", "b.html").status == 0
    assert Path("a.html").read_text() == Path("b.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        ("items sale.parquet", 3, "Did you mean 'sales.parquet'"),
        ("items sales.parquet --basket basket --item itme", 3, "Did you mean 'item'"),
        ("arrows sales.parquet --target mirorr", 3, "Did you mean 'mirror'"),
        ("explain sales.parquet i1 cpy", 3, "Did you mean 'copy'"),
        ("explain sales.parquet i1", 2, "Name a SOURCE"),
        ("items sales.parquet --min-suport 1", 2, "--min-support"),
        ("items sales.parquet --min-support 2", 2, "from 0 to 1"),
        ("items sales.parquet --min-support nan", 2, "from 0 to 1"),
        ("items sales.parquet --min-support 0.1 --min-count 2", 2, "not both"),
        ("items sales.parquet --wide --lines", 2, "Pick one"),
        ("items sales.parquet --memory 10MB", 2, "least that will do is 400MB"),
        ("ccc sales.parquet --algorithm cu-path", 2, "naive, cc-path"),
        ("mine sales.parquet -o out.csv", 2, "holds one table"),
        ("items sales.parquet -o sales.parquet", 2, "never overwrites"),
        ("items sales.parquet --summary sales.parquet", 2, "never overwrites"),
        ("items sales.parquet -o no/where.csv", 2, "no folder no"),
        ("items sales.parquet --into main", 2, "Use -o"),
        ("test sales.parquet", 2, "--all-pairs"),
        ("report sales.parquet", 3, "not a DuckDB"),
        ("items sales.parquet --config none.toml", 3, "none.toml"),
    ],
)
def test_an_error_is_one_line_with_the_right_status(cli, sales, arguments, status, said):
    done = cli(*arguments.split(), "--quiet")
    assert (done.status, done.out, done.err.count("\n")) == (status, "", 1)
    assert said in done.err


def test_an_unclear_layout_gives_a_command_that_works(cli):
    Path("visits.csv").write_text("customer,date,product\n1,May,a\n1,May,b\n1,June,a\n")
    refused = cli("items", "visits.csv")
    assert refused.status == 2
    assert cli(*refused.err.split("dbmine ")[-1].split()).rows[0]["count"] == "2"


def test_job_files(cli, sales, monkeypatch):
    job = 'basket = "basket"\nitem = "item"\nmin_support = 1\ntheta = 0.1\nformat = "jsonl"\n'
    Path("job.toml").write_text(f'source = "{sales.name}"\n{job}')
    assert json.loads(cli("items", "--config", "job.toml").out)["item"] == "always"
    assert len(cli("items", "--config", "job.toml", "--min-count", 1, "--format", "csv").rows) == 12
    Path("job.toml").write_text(job)
    monkeypatch.setenv("DBMINE_SOURCE", str(sales))
    assert json.loads(cli("test", "i1", "i2", "--config", "job.toml").out)["n"] == 4000
    Path("job.toml").write_text("min_suport = 1")
    refused = cli("items", "--config", "job.toml")
    assert (refused.status, "Did you mean 'min_support'" in refused.err) == (2, True)


def test_json_logs(cli, sales):
    done = cli("arrows", sales, "--log-format", "json", "--show-sql", "--target", "nothing")
    levels = [json.loads(line)["level"] for line in done.err.splitlines()]
    assert (set(levels), levels[-1]) == ({"sql", "info", "error"}, "error")


def test_text_with_own_stop_words(cli):
    Path("news.csv").write_text('id,body\n1,"The oil, the PRICE"\n2,oil\n')
    Path("stop.txt").write_text("Oil\n")
    assert [row["item"] for row in cli("items", "news.csv", "--text", "body").rows] == [
        "oil",
        "price",
    ]
    own = cli("items", "news.csv", "--text", "body", "--stop-words", "stop.txt")
    assert [row["item"] for row in own.rows] == ["price", "the"]


@pytest.mark.parametrize("format", [[], ["--format", "csv"]])
def test_labels_cannot_drive_the_terminal(tmp_path, format):
    path = tmp_path / "in.csv"
    path.write_text("a\x1b]0;title\x07,[bold]b\n[bold]b\n")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "dbmine", "items", path, "--lines", *format]
    shown = b""
    with (
        subprocess.Popen(command, stdout=theirs, stderr=theirs),
        os.fdopen(ours, "rb", 0) as terminal,
    ):
        os.close(theirs)
        try:
            while chunk := terminal.read(4096):
                shown += chunk
        except OSError:
            pass
    assert b"a\\u001b]0;title\\u0007" in shown
    assert b"[bold]b" in shown
    assert b"\x07" not in shown
