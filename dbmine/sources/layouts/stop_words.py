"""The stop words, which the text layout ignores."""

import re
import unicodedata
from pathlib import Path

from dbmine.errors import InputError
from dbmine.journal import Journal
from dbmine.sources.files.parsing.decoding import decode

# English function words, with the pieces that an apostrophe leaves.
_STOP_WORDS = """
a about above after again against all also although am among an and another any are aren as at be
because been before being below between both but by can cannot could couldn d did didn do does
doesn doing don down during each either else ever few for from further had hadn has hasn have haven
having he her here hers herself him himself his how however i if in into is isn it its itself just
ll m may me might more most much must my myself neither no nor not now of off on once only onto or
other our ours ourselves out over own per re s same shall she should shouldn since so some such t
than that the their theirs them themselves then there these they this those though through thus to
too under until up upon us ve very was wasn we were weren what when where whether which while who
whom whose why will with within without would wouldn yet you your yours yourself yourselves
"""
ENGLISH = _STOP_WORDS.split()


def stop_words(file: str | None, journal: Journal) -> list[str]:
    """Return the stop words in `file`, in lower case, or without a file the English ones."""
    if file is None:
        return ENGLISH
    path = Path(file).expanduser()
    if not path.exists() or path.is_dir():
        raise InputError(f"There is no file {path} for --stop-words.")
    text = "".join(decode(path, None, journal).lines())
    return re.split(r"[\s,;'’\"-]+", unicodedata.normalize("NFC", text).lower())
