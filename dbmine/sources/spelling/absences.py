"""How people write that a question does not apply."""

import re
from collections.abc import Sequence

_NEGATIONS = (
    r"no|not|none|never|without|absent|false|n/?a|null|inapplicable|skipped|nein|kein\w*|nicht|"
    r"ohne|entfällt|non|pas|sans|aucune?|sin|ning[uú]n\w*|senza|nessun\w*|n[aã]o|sem|nenhum\w*|"
    r"nee|geen|niet|brak|nie|нет|без"
)
# No letter or digit at all; a negation; or a code such as 0, -1, 98 or 999.
_ABSENCE = re.compile(rf"(?i)^[\W_]*$|\b({_NEGATIONS})(\b|_)|^(0|-\d+|9+[78]?)$")


def says_absent(label: str, beside: Sequence[str] = ()) -> bool:
    """Say whether a value that has just the rows of another column's means "does not apply".

    It does if its label says so, or is a word that recurs among the labels `beside` it in those
    rows. Any other value, such as a diagnosis that one sign gives away, is a value like the rest.
    """
    return bool(_ABSENCE.search(label)) or (label in beside and not re.search(r"\d", label))
