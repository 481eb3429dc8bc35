import json

from dbmine.cli import progress
from dbmine.cli.progress import Clock, Lines


def test_a_line_comes_now_and_then_with_the_time_left():
    now, said = [0], []
    lines = Lines(said.append, Clock(lambda: now[0]))
    reports = [("Staging", step, 10) for step in range(5)] + [("Reading", 0, None)] * 2
    for report in reports:
        lines.show(*report)
        now[0] += 20
    assert said == [
        "Staging: 20%, about 3 minutes left.",
        "Staging: 40%, about 2 minutes left.",
        "Reading.",
    ]


def test_without_a_terminal_progress_goes_to_the_log(cli, sales, monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    command = ("pairs", sales, "--basket", "basket", "--item", "item", "--budget-words", 20)
    logged = [json.loads(x) for x in cli(*command, "--log-format", "json").err.splitlines()]
    assert any(
        x["message"].startswith("Counting pairs: ") and "left" in x["message"] for x in logged
    )
    assert "Counting" not in cli(*command, "--quiet").err
