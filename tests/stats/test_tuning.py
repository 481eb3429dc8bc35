"""The ablation benchmark can take out every tuned number, and names only steps that exist."""

from pkgutil import resolve_name

from dbmine.stats import tuning
from scripts.benchmarks.ablation import CHANGES


def test_every_tuned_number_is_changed_by_the_ablation():
    changes = [x for part in CHANGES.values() for change in part.values() for x in change.items()]
    changed = {name for name, value in changes if resolve_name(name) != value}
    assert {f"{tuning.__name__}.{x}" for x in vars(tuning) if x.isupper()} <= changed
