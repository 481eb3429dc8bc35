"""Text for a PostgreSQL database whose encoding may lack some of Unicode."""

import json
import re
import sys
import unicodedata
from functools import cache

import pyarrow as pa

_UNICODE = "utf-8"
_CODECS = {
    **{f"LATIN{n}": f"latin{n}" for n in range(1, 11)},
    **{f"WIN{n}": f"cp{n}" for n in (866, 874, *range(1250, 1259))},
    **{f"ISO_8859_{n}": f"iso8859_{n}" for n in range(5, 9)},
    "KOI8R": "koi8_r",
    "KOI8U": "koi8_u",
    "EUC_CN": "gb2312",
    "EUC_JP": "euc_jp",
    "EUC_JIS_2004": "euc_jis_2004",
    "EUC_KR": "euc_kr",
}
# ASCII's SUB stands for a character that cannot be shown, and is in no real text.
_SUBSTITUTE = "\x1a"


def codec_of(encoding: str | None) -> str:
    """Return Python's name for a server's encoding. One that is not known counts as UTF-8."""
    return _CODECS.get(encoding or "", _UNICODE)


@cache
def letters(codec: str) -> str:
    """Return the inside of a bracket expression for all letters, digits and marks of a codec.

    `[:alnum:]` cannot serve, as it varies with the server's locale.
    """
    kinds = "".join(unicodedata.category(chr(code))[0] for code in range(sys.maxunicode + 1))
    runs = [range(*run.span()) for run in re.finditer("[LNM]+", kinds)]
    if codec == _UNICODE:
        return "".join(f"{chr(run[0])}-{chr(run[-1])}" for run in runs)
    # A range would follow the order of the server's own codes.
    return "".join(chr(code) for run in runs for code in run if _fits(chr(code), codec))


def comparable(text: str, codec: str) -> str:
    """Return text that is safe to compare with stored text in a database of this codec.

    A character that the database lacks is replaced by one that matches nothing.
    """
    if text.isascii() or codec == _UNICODE:
        return text
    return "".join(x if _fits(x, codec) else _SUBSTITUTE for x in text)


def storable(rows: pa.RecordBatchReader, codec: str) -> pa.RecordBatchReader:
    """Return the rows with each character that the codec lacks escaped, as in JSON."""

    def escaped(value: object) -> object:
        if isinstance(value, list):
            return list(map(escaped, value))
        if isinstance(value, str) and not value.isascii():
            return "".join(x if _fits(x, codec) else json.dumps(x)[1:-1] for x in value)
        return value

    if codec == _UNICODE:
        return rows
    batches = (
        pa.record_batch([escaped(x.to_pylist()) for x in batch.columns], schema=rows.schema)
        for batch in rows
    )
    return pa.RecordBatchReader.from_batches(rows.schema, batches)


def _fits(character: str, codec: str) -> bool:
    return character.encode(codec, "ignore").decode(codec, "ignore") == character
