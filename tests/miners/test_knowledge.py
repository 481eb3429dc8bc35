"""`--forbid` and `--require` among items."""

import pytest

import dbmine
from tests.miners.test_arrows import model
from tests.reference import rows_of


def opened(table, **options):
    rows = [[name for name, held in row.items() if held] for row in table.to_pylist()]
    return dbmine.open(rows, adjust_size="off", **options)


@pytest.fixture(scope="module")
def chain():
    with opened(model(10_000, w="", x="w", z="x", lone="")) as baskets:
        yield baskets


def arrows(baskets, **options):
    return rows_of(baskets.arrows(**options), "cause", "effect", "evidence")


def test_a_forbidden_arrow_turns_its_link_and_the_chain_after_it(chain):
    assert arrows(chain) == set()
    assert arrows(chain, forbid="x->w") == {("w", "x", "forbid"), ("x", "z", "lcd")}
    assert arrows(chain, forbid="x → z") == {("z", "x", "forbid"), ("x", "w", "lcd")}
    assert "“x” was declared not to cause “w”" in str(chain.explain("w", "x", forbid="x->w"))


def test_a_link_forbidden_both_ways_stays_without_a_direction(chain):
    links = chain.links(forbid=["x->w", "w->x"])
    assert ("w", "x", None) in rows_of(links, "a", "b", "direction")


def test_forbidding_an_arrow_between_unlinked_items_changes_nothing(chain):
    assert chain.links(forbid=["z->w", "lone->x"]).equals(chain.links())


@pytest.mark.parametrize("tests", ["strict", "paper"])
def test_a_required_link_that_the_data_show(chain, tests):
    assert ("z", "x", "require") in arrows(chain, require="z->x", tests=tests)
    assert chain.summary["warnings"] == []


@pytest.mark.parametrize(("cause", "effect"), [("z", "w"), ("lone", "x")])
def test_a_required_link_that_they_do_not_show_is_listed_with_a_warning(chain, cause, effect):
    found = chain.mine(require=f"{cause}->{effect}")
    (link,) = (x for x in found.links.to_pylist() if {x["a"], x["b"]} == {cause, effect})
    (pair,) = (x for x in found.pairs.to_pylist() if {x["a"], x["b"]} == {cause, effect})
    assert link[link["direction"][0]] == cause
    assert (link["n_ab"], link["chi2"]) == (pair["n_ab"], pytest.approx(pair["chi2"]))
    assert len(found.links) == 3
    assert f"no direct link for “{cause}” → “{effect}”" in found.summary["warnings"][0]


def test_the_data_may_contradict_a_forbidden_arrow():
    with opened(model(10_000, v="", w="", x="vw")) as baskets:
        assert ("v", "x", "ccu") not in arrows(baskets, forbid="v->x")
        assert "“v” → “x” against --forbid" in baskets.summary["warnings"][0]


def test_a_name_may_hold_an_arrow():
    with opened(model(5_000, w="", x="w").rename_columns(["a->b", "c"])) as baskets:
        assert arrows(baskets, require="a->b->c") == {("a->b", "c", "require")}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"forbid": "w-"}, "keep the quotes"),
        ({"require": "w->"}, "takes two names"),
        ({"forbid": "w->nothing"}, "no item 'nothing'"),
        ({"forbid": "w->w"}, "at both ends"),
        ({"require": "w->x", "forbid": "w->x"}, "against --forbid"),
        ({"require": "w->x", "root": "x"}, "against --root"),
        ({"require": "w->x", "tier": ["2:w", "1:x"]}, "against --tier"),
        ({"require": ["w->x", "x->w"]}, "against --require"),
        ({"require": ["w->x", "x->z", "z->w"]}, "cycle"),
    ],
)
def test_declarations_that_cannot_hold_are_refused(chain, options, message):
    with pytest.raises(dbmine.DbmineError, match=message):
        chain.links(**options)
