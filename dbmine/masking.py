"""Keeps passwords and tokens out of logs, errors and results."""

import os
import re
from urllib.parse import unquote

_MASK = "***"
# The password of a URL runs to its last @, because users do not always escape theirs.
_IN_URL = re.compile(r"(://[^\s/:]*:)(\S*)(?=@)")
_KEY = r"[\w.-]*(?:password|passwd|pwd|token|secret|(?:access|account|api|private)_?key)\s*=\s*"
_QUOTED = r"'(?:[^'\\]|\\.)*'"
# What ends a value depends on where it stands: in a URL's query, among Spark Connect's settings,
# or among libpq's, where only a space does.
_IN_SETTINGS = [
    re.compile(rf"(?i)({before}{_KEY})({_QUOTED}|{value})")
    for before, value in (
        ("[?&]", r"[^\s&]+"),
        (";", r"[^\s;]+"),
        (r"(?<![^\s'])", r"(?:\\.|\S)+"),
    )
]
_VARIABLES = ("PGPASSWORD", "MYSQL_PWD", "CLICKHOUSE_PASSWORD")
# Shorter secrets would be found in any text.
_LEAST_LENGTH = 4
_secrets: set[str] = set()


def remember_secrets(address: str) -> None:
    """Note the secrets in an address, so that they are masked wherever a driver repeats them."""
    found = [match[2].strip("'") for each in _IN_SETTINGS for match in each.finditer(address)]
    if in_url := re.search(r"://[^/:]*:(.*)@", address):
        # A driver that splits a password at a stray sign quotes the pieces in its errors.
        found += [in_url[1], *re.split("[@/:?#]", in_url[1])]
    remember(*found, *map(os.environ.get, _VARIABLES))


def remember(*secrets: str | None) -> None:
    """Record passwords or tokens, so that `scrub` masks them in drivers' messages."""
    spellings = (x for each in filter(None, secrets) for x in (each, unquote(each)))
    _secrets.update(x for x in spellings if len(x) >= _LEAST_LENGTH)


def mask(text: str) -> str:
    """Return the text with `***` for each password or token in a URL or in `key=value` settings."""
    if "://" in text and (match := re.fullmatch(r"(\w[\w+]*://[^/:]*:).*(@[^@]*)", text)):
        text = f"{match[1]}{_MASK}{match[2]}"
    text = _IN_URL.sub(rf"\1{_MASK}", text)
    for setting in _IN_SETTINGS:
        text = setting.sub(rf"\1{_MASK}", text)
    return text


def scrub(text: str) -> str:
    """Return a driver's message as `mask` does, and without any secret that was remembered."""
    for secret in sorted(_secrets, key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", _MASK, text)
    return mask(text)
