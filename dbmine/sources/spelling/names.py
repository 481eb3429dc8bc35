"""What a column's name says that it holds."""

import re
from collections.abc import Collection
from dataclasses import dataclass

_ENDING = "(id|no|nr|num|number|key|code)?"
_GOODS = "(line|order)?(item|product|article|sku|stock)"


@dataclass(frozen=True)
class Role:
    """The names that people give one kind of column."""

    pattern: str

    def names(self, column: str) -> bool:
        """Tell whether `column` is such a name, whatever its case, spaces and punctuation."""
        return bool(re.fullmatch(self.pattern, re.sub(r"[\W_]", "", column.lower())))


BASKET = Role(
    f"(basket|order|transaction|trans|txn|tx|invoice|receipt|ticket|cart|bill|session){_ENDING}|tid"
)
ITEM = Role(
    f"(item|product|article|sku|stock)({_ENDING}|name|description|type|category)|description"
)
# Only the lines of an order have such a column.
LINE_ITEM = Role(f"(line(item|product)|orderitem)({_ENDING}|name|title|sku)")
# A whole basket in a cell, or the stem of Item1, Item2 and so on.
GOODS = Role(
    f"({_GOODS}|artikel|produ(kt|it|cto|to)|prodott[oi]|art[ií]culo|good|purchase)[es]?"
    f"({_ENDING}|name|list|set|bought|purchased|ordered)s?|(basket|transaction|cart)s?"
)
QUANTITY = Role(
    f"({_GOODS}|net|sales?)?(quantity|qty|units|menge|anzahl|quantit[éeà]|cantidad|quantidade|aantal)"
    "(sold|ordered|purchased)?"
)
OWNER = Role(f"(member|customer|user|client|household){_ENDING}|.*date")
# The word on a row of totals.
TOTAL = Role(
    "(grand|sub)?totals?|sum|count|average|(gesamt)?(ergebnis|summe)|gesamt|totaal|totale|summa|"
    "suma|итого?|集計|総計|汇总|总计"
)
WEIGHT = Role("freq|frequency|count|counts|n")
CUSTOMER = Role(
    "(loyalty)?(customer|cust|client|household|hh|hshd|member|shopper|buyer|user|visitor|"
    f"account|card|kunden?|cliente)({_ENDING}|name|email|card)|email|loyalty{_ENDING}"
)
STORE = Role(f"(store|shop|branch|outlet|site|location|filiale|tienda|magasin)({_ENDING}|name)")
TIME = Role(".*(date|datum|fecha|timestamp|datetime)|day|time|data|(created|ordered|sold)(at|on)")

_ID = re.compile(
    r"(?i:(^|[\W_])(id|no|nr|number|key|index|rownames)$|^unnamed)|[a-z](I[Dd]|No|Nr|Number|Key)$"
)
_ORDINAL = re.compile(
    r"(?i:\d+(st|nd|rd|th)?|first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth"
    r"|(?<=[\W_])(one|two|three|four|five|six|seven|eight|nine|ten|[ivx]+|[a-z])$)|(?<=[a-z])[A-Z]$"
)


def is_id(column: str) -> bool:
    """Tell whether a column's name is that of a key, as `order_id` and `InvoiceNo` are."""
    return bool(_ID.search(column.strip()))


def subtotal_among(values: Collection[str]) -> str | None:
    """Return a value such as `North Total`, if a third of the values add that word to another."""
    known = set(values)
    parts = ((x, each) for x in values for each in (x.rpartition(" "), x.partition(" ")[::-1]))
    totals = [x for x, (rest, _, word) in parts if rest in known and TOTAL.names(word)]
    return totals[0] if len(totals) >= max(2, len(known) / 3) else None


def name_words(column: str) -> list[str]:
    """Return a name's words in lower case: `store` and `id` for `StoreID` or `store_id2`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", column)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def stem(column: str) -> str:
    """Return a name less its place in a series: `item` for `Item 2`, `ITEM_B` and `2nd item`."""
    return re.sub(r"[\W_]", "", _ORDINAL.sub("", column.strip())).lower()
