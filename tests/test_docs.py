"""The manual's examples run, and it leaves out no command, option or column."""

import re
import shlex
import tomllib
import typing
from pathlib import Path

import pytest

import dbmine
from dbmine.cli.commands import dbmine as commands
from dbmine.cli.settings import settle
from dbmine.output.results import Summary
from dbmine.output.schemas import TABLES
from scripts.complete_journey import write_sales

ROOT = Path(__file__).parent.parent
PAGES = {path.name: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
PUBLIC = (
    "simpson/UCBAdmissions.csv",
    "census/adult-discrete.csv",
    "surveys/gss2010.csv",
    "surveys/college-plans.txt",
    "shops/groceries.csv",
    "news/reuters.parquet",
    "tables/telco.csv",
    "tables/diamonds.csv",
    "tables/lalonde-cps.csv",
)


def text(page):
    return PAGES[page].read_text()


def blocks(language):
    for page in PAGES:
        for number, code in enumerate(re.findall(f"(?ms)^```{language}\n(.*?)^```", text(page))):
            # One worker takes the demo's slow command, so that it runs once for all pages.
            marks = [pytest.mark.xdist_group("demo")] * ("dbmine mine demo/" in code)
            yield pytest.param(code, id=f"{page}-{number}", marks=marks)


@pytest.fixture
def prepare(cli, request):
    """Puts the files that an example names into its folder."""

    def files_of(code):
        if "demo/sales.parquet" in code:
            Path("demo").mkdir()
            write_sales(Path("demo/sales.parquet"))
        for path in map(Path, PUBLIC):
            if path.name in code:
                Path(path.name).symlink_to(request.getfixturevalue("data") / path)

    return files_of


@pytest.fixture(scope="module")
def outcomes():
    """Of the commands that have run."""
    return {}


@pytest.mark.parametrize("code", list(blocks("console")))
@pytest.mark.slow
def test_commands_print_what_is_shown(cli, prepare, outcomes, code):
    command, *shown = code.splitlines()
    if command not in outcomes:
        prepare(code)
        outcomes[command] = cli(*shlex.split(command.removeprefix("$ dbmine ")))
    done = outcomes[command]
    assert done.status == 0, done.err
    printed = [["..."], *map(str.split, done.out.splitlines())]
    assert [line for line in shown if line.split() not in printed] == []


@pytest.mark.parametrize("code", list(blocks("python")))
@pytest.mark.slow
def test_programs_pass_their_assertions(prepare, code):
    assert "assert " in code
    prepare(code)
    exec(code, {})


@pytest.mark.parametrize("code", list(blocks("toml")))
def test_job_files_are_valid(tmp_path, code):
    (tmp_path / "job.toml").write_text(code)
    settings = settle("mine", None, {}, str(tmp_path / "job.toml"))
    assert settings.source == tomllib.loads(code)["source"]


def test_the_tutorial_has_the_command_of_the_demo():
    script = (ROOT / "scripts/demo").read_text().replace("\\\n", "")
    command = " ".join(re.search("dbmine mine .*", script)[0].split())
    assert f"$ {command}\n" in text("tutorial.md")


def test_every_command_and_option_is_documented():
    page = text("commands.md")
    assert [name for name in commands.commands if f"`dbmine {name}" not in page] == []
    flags = {x for each in commands.commands.values() for param in each.params for x in param.opts}
    documented = set(re.findall(r"--[a-z0-9-]+[a-z0-9]", page)) - {"--help"}
    assert {flag for flag in flags if flag.startswith("--")} == documented


def test_every_column_and_method_is_documented():
    sections = dict(re.findall(r"(?ms)^## ([^\n]+)(.*?)(?=^## |\Z)", text("results.md")))
    wanted = {name: spec.schema.names for name, spec in TABLES.items()}
    wanted["The run summary"] = list(typing.get_type_hints(Summary))
    assert [(x, name) for x in wanted for name in wanted[x] if f"`{name}`" not in sections[x]] == []
    public = [*dbmine.__all__, *(x for x in vars(dbmine.Baskets) if x[0] != "_" and x != "job")]
    assert [name for name in public if not re.search(rf"[`.]{name}\b", text("python.md"))] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [x.lower().replace(" ", "-") for x in headings]
