"""An option that is accepted is obeyed, or the run says that it had no effect."""

import contextlib
import json
import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

import duckdb
import openpyxl
import pyarrow as pa
import pytest
from scipy.stats import chi2_contingency

import dbmine
from dbmine.cli.commands import dbmine as command_line
from dbmine.cli.settings import SPECS
from dbmine.engines.duckdb import DuckDBEngine
from dbmine.option_specs import flag
from dbmine.options import SourceOptions
from dbmine.resources import Resources
from tests.api.option_trials import LAYOUTS, MINING, SAME_ROWS, SOURCE, write_sources

COMMANDS = [name for name in command_line.commands if name != "report"]
# Every other command reads its source by the same steps as `items`.
READERS = ("items", "test", "effects")


@dataclass
class Ran:
    """What a run gave: its findings or its error, how it worked, and what it said."""

    found: str = ""
    work: list[str] = field(default_factory=list)
    said: str = ""
    error: dbmine.DbmineError | None = None


class Runner(logging.Handler):
    """Runs commands on one source, each with the same options only once."""

    def __init__(self, layout, stack):
        super().__init__()
        self.layout, self.stack, self.opened, self.known = layout, stack, {}, {}

    def emit(self, record):
        if record.name == "dbmine":
            self.ran.said += record.getMessage() + "\n"
        elif record.name == "dbmine.sql" and "sample" not in record.getMessage()[:12]:
            self.ran.work.append(re.sub(r"dbmine_\w+|\d+", "", record.getMessage()))

    def __call__(self, command, options):
        if (key := repr((command, sorted(options.items())))) not in self.known:
            self.ran = self.known[key] = Ran()
            try:
                # Sums differ in their last digits with the order of the rows.
                found = repr(self.answer(command, dict(options)))
                self.ran.found = re.sub(r"\d+\.\d+", lambda x: f"{float(x[0]):.6g}", found)
            except dbmine.DbmineError as error:
                self.ran.error, self.ran.found = error, "failed"
        return self.known[key]

    def answer(self, command, options):
        about = options.pop("about", None)
        own = {x: options.pop(x) for x in ("file", *SourceOptions.specs()) if x in options}
        if (key := repr(own)) not in self.opened:
            file = own.pop("file", f"{self.layout}.csv")
            source = dbmine.open(file, **LAYOUTS[self.layout] | own, threads=1)
            self.opened[key] = self.stack.enter_context(source)
        baskets = self.opened[key]
        self.ran.work.clear()
        if command == "explain":
            return baskets.explain(*about or ("tea", "jam"), **options).to_dict()
        if command == "plan":
            plan = baskets.plan(**options).to_dict()
            self.ran.work.append(repr([plan["passes"], [x["shape"] for x in plan["counts"]]]))
            return [
                plan[x] for x in ("items", "testable_pairs", "strata", "frequent_sets", "seconds")
            ]
        if command == "test":
            results = baskets.run_test(*about or (), all_pairs=not about, **options)
        else:
            outcome = {"outcome": "jam"} if command == "effects" else {}
            results = baskets.run(command, **outcome | options)
        self.ran.work.append(repr([results.summary[x] for x in ("passes", "triple_candidates")]))
        return {name: results[name].to_pylist() for name in results.rows}


@pytest.fixture(scope="module", params=LAYOUTS)
def runner(request, tmp_path_factory):
    folder, log = tmp_path_factory.mktemp("options"), logging.getLogger("dbmine")
    write_sources(folder)
    with contextlib.chdir(folder), contextlib.ExitStack() as stack:
        handler = Runner(request.param, stack)
        stack.callback(log.setLevel, log.level)
        stack.callback(log.removeHandler, handler)
        log.setLevel(logging.DEBUG)
        log.addHandler(handler)
        yield handler


def verdict(run, command, name, trials):
    """Tries an option until it changes the result, is refused, or is said to have no effect."""
    refused = False
    for value, beside in trials:
        ran = run(command, beside | {name: value})
        if ran.error:
            named = flag(name) in str(ran.error) or "Pick one" in str(ran.error)
            refused |= isinstance(ran.error, dbmine.UsageError) and named
            continue
        plain = run(command, beside)
        if f"{flag(name)} has no effect" in ran.said:
            return "idle" if ran.found == plain.found else "obeyed, but said to have no effect"
        if ran.found != plain.found or (name in SAME_ROWS and ran.work != plain.work):
            return "obeyed"
        if name == "adjust_size" and "Not adjusting for basket size" in ran.said:
            return "idle"
    return "refused" if refused else "ignored in silence"


@pytest.mark.slow
@pytest.mark.parametrize("command", COMMANDS)
def test_every_option_is_obeyed_or_said_to_have_no_effect(runner, command):
    trials = MINING | (SOURCE if command in READERS else {})
    # One run does for all that the command never takes.
    others = {x: trials.pop(x)[0][0] for x in MINING if not SPECS[x].applies_to(command)}
    others.pop("between_groups", None)
    adjusting = others.pop("adjust_for", None)
    ran = runner(command, others)
    assert not ran.error
    assert [x for x in others if f"{flag(x)} has no effect on {command}" not in ran.said] == []
    assert ran.found == runner(command, {}).found != "failed"
    if adjusting:
        assert "is not adjusted" in runner(command, {"adjust_for": adjusting}).said
    verdicts = {name: verdict(runner, command, name, each) for name, each in trials.items()}
    assert {x: v for x, v in verdicts.items() if v not in ("obeyed", "idle", "refused")} == {}


def write_dialects(folder):
    """Writes the same two baskets in sources that each need one option of OPENING."""
    plain = "nr,good\n1,öl\n1,jam\n2,öl\n"
    texts = {"signs.csv": plain.replace(",", "!"), "bare.csv": "a,öl\na,jam\nb,öl\n"}
    for name, text in texts.items():
        (folder / name).write_text(text, "utf-8")
    (folder / "dos.csv").write_text(plain, "cp850")
    (folder / "plain.csv").write_text(plain + "3,tea\n", "utf-8")
    book = openpyxl.Workbook()
    for row in [["nr", "good"], [1, "tea"]]:
        book.active.append(row)
    other = book.create_sheet("May")
    for row in plain.split():
        other.append(row.split(","))
    book.save(folder / "book.xlsx")
    with duckdb.connect(folder / "shop.duckdb") as shop:
        shop.execute(f"CREATE TABLE may AS FROM '{folder / 'plain.csv'}' LIMIT 3")
        shop.execute(f"CREATE TABLE june AS FROM '{folder / 'plain.csv'}'")
        shop.execute(f"COPY may TO '{folder / 'may.parquet'}'")


OPENING = {
    "table": ("shop.duckdb", "may"),
    "query": ("plain.csv", "FROM source WHERE nr < 3"),
    "delimiter": ("signs.csv", "!"),
    "encoding": ("dos.csv", "cp850"),
    "no_header": ("bare.csv", True),
    "sheet": ("book.xlsx", "May"),
}


@pytest.mark.parametrize("name", OPENING)
def test_an_option_that_opens_the_source(tmp_path, name):
    write_dialects(tmp_path)
    file, value = OPENING[name]
    key, item = ("column0", "column1") if name == "no_header" else ("nr", "good")
    with dbmine.open(tmp_path / file, basket=key, item=item, **{name: value}) as baskets:
        assert baskets.items().select([0, 1]).to_pydict() == {
            "item": ["öl", "jam"],
            "count": [2, 1],
        }
        assert "no effect" not in str(baskets.summary["notes"])
    if name not in ("table", "query"):
        with dbmine.open(tmp_path / "may.parquet", **LAYOUTS["long"], **{name: value}) as baskets:
            assert f"{flag(name)} has no effect" in str(baskets.run("items").summary["notes"])


@pytest.mark.parametrize(
    ("command", "name", "value", "beside"),
    [
        ("pairs", "alpha", 1e-300, {"theta": 0.1}),
        ("pairs", "min_pair_support", 0.9, {"theta": 0.1}),
        ("test", "min_count", 900, {"about": ("tea", "jam")}),
        ("effects", "min_phi", 0.9, {"cause": "tea", "given": "toast"}),
        ("effects", "root", "toast", {"cause": "tea", "given": "toast"}),
    ],
)
def test_an_option_that_another_leaves_no_use_for(runner, command, name, value, beside):
    assert verdict(runner, command, name, [(value, beside)]) == "idle"


def test_a_test_of_quantities_obeys_presence():
    held = {"tea": [0, 1, 2, 5, None, 0] * 20, "jam": [0, 3, 1, 0, 0, 1] * 20}
    with dbmine.open(pa.table(held), presence=True) as baskets:
        (row,) = baskets.test("tea", "jam").to_pylist()
    expected = chi2_contingency([[40, 20], [20, 40]], correction=False)
    assert (row["df"], row["p"]) == (1, pytest.approx(expected.pvalue))


def arguments(command):
    named = {"test": ["tea", "jam"], "explain": ["tea", "jam"], "effects": ["--outcome", "jam"]}
    return [command, "shop.duckdb", *named.get(command, []), "--table", "t", "--items", "held"]


WRITING = {"output": "out", "into": "kept", "report": "r.html", "summary": "s.json"}
PROCESS = {"memory": "777MB", "threads": "1", "temp_dir": "spill", "engine": "duckdb"}
PRINTING = ("format", "log_format", "quiet", "show_sql", "no_escape_formulas")
OF_ONE_COMMAND = {"all_pairs": "test", "check_sql": "effects"}


@pytest.mark.parametrize("command", COMMANDS)
def test_the_options_of_the_process_and_the_output(cli, monkeypatch, command):
    held = [["tea", "jam", "=1"]] * 40 + [["tea"], ["jam"], ["=1"]] * 5 + [[]] * 50
    with duckdb.connect("shop.duckdb") as shop:
        shop.execute("CREATE TABLE t AS SELECT unnest(?) AS held", [held])
    Path("spill").mkdir()
    started, start = [], DuckDBEngine.start
    monkeypatch.setattr(DuckDBEngine, "start", lambda x: started.append(x) or start(x))
    given = PROCESS | {"format": "json", "log_format": "json"}
    if SPECS["output"].applies_to(command):
        given |= WRITING
    else:
        for name, value in WRITING.items():
            assert f"does not take {flag(name)}" in cli(*arguments(command), flag(name), value).err
    typed = [part for name, value in given.items() for part in (flag(name), value)]
    done = cli(*arguments(command), *typed, "--quiet", "--show-sql")
    assert json.loads(done.out) is not None
    logged = [json.loads(line) for line in done.err.splitlines()]
    assert any("SELECT" in line["message"] for line in logged)
    assert not any("baskets;" in line["message"] or "Wrote" in line["message"] for line in logged)
    assert started == [Resources(777 * 10**6, 1, Path("spill"), show_sql=True)]
    if "output" in given:
        assert all(Path(WRITING[x]).exists() for x in ("output", "report", "summary"))
        assert dbmine.read_results("shop.duckdb", schema="kept").summary["command"] == command
    for name, own in OF_ONE_COMMAND.items():
        if command != own:
            assert f"does not take {flag(name)}" in cli(*arguments(command), flag(name)).err
    if command == "test":
        assert len(cli("test", "shop.duckdb", *arguments("items")[2:], "--all-pairs").rows) == 3
    if command == "effects":
        assert "between columns have a query" in cli(*arguments(command), "--check-sql").err
    if command in ("items", "pairs"):
        plain = cli(*arguments(command), "--no-escape-formulas").out
        assert plain == cli(*arguments(command)).out.replace("'=1", "=1") and "=1" in plain


def test_no_option_is_left_out():
    tried = {*SOURCE, *MINING, *OPENING, *WRITING, *PROCESS, *PRINTING, *OF_ONE_COMMAND}
    assert tried == set(SPECS), "Give a new option a trial in option_trials.py."
