"""Keeps passwords and tokens out of logs, errors and results."""

import os
import re
from urllib.parse import unquote

_MASK = "***"
# The password of a URL runs to its last @, because users do not always escape theirs.
_IN_URL = re.compile(r"(://[^\s/:]*:)(\S*)(?=@)")
_IN_SETTING = re.compile(
    r"(?i)([?&;\s](?:ssl)?(?:password|token|secret)\s*=\s*|^password=)"
    r"('(?:[^'\\]|\\.)*'|[^\s&;]+)"
)
# Shorter ones would be found in any text.
_LEAST_LENGTH = 4
_secrets: set[str] = set()


def remember_secrets(address: str) -> None:
    """Note the secrets in an address, so that they are masked wherever a driver repeats them."""
    found = [match[2].strip("'") for match in _IN_SETTING.finditer(address)]
    if in_url := re.search(r"://[^/:]*:(.*)@", address):
        # A driver that splits a password at a stray sign quotes the pieces in its errors.
        found += [in_url[1], *re.split("[@/:?#]", in_url[1])]
    found.append(os.environ.get("PGPASSWORD", ""))
    _secrets.update(x for each in found for x in (each, unquote(each)) if len(x) >= _LEAST_LENGTH)


def mask(text: str) -> str:
    """The text with every password in an address replaced."""
    if "://" in text and (match := re.fullmatch(r"(\w[\w+]*://[^/:]*:).*(@[^@]*)", text)):
        text = f"{match[1]}{_MASK}{match[2]}"
    return _IN_SETTING.sub(rf"\1{_MASK}", _IN_URL.sub(rf"\1{_MASK}", text))


def scrub(text: str) -> str:
    """A driver's message, without any secret that was seen in an address."""
    for secret in sorted(_secrets, key=len, reverse=True):
        text = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", _MASK, text)
    return mask(text)
