"""What a `mysql://` address means, with MYSQL_PWD and `~/.my.cnf` filling in what it leaves out.

PyMySQL's own reading of that file lets a `socket` override the address's host, and its own TLS
settings verify nothing with `ssl_ca` alone. So it gets neither.
"""

import os
import re
import ssl
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from dbmine.errors import UsageError, listing
from dbmine.masking import remember

_CONNECT_SECONDS = 20
_TEXTS = ("unix_socket", "ssl_ca", "ssl_cert", "ssl_key")
_SWITCHES = ("ssl_verify_cert", "ssl_verify_identity", "ssl_disabled")
_ON, _OFF = ("1", "true", "yes", "on"), ("0", "false", "no", "off")
_OPTION = re.compile(r"""([\w-]+)\s*(?:=\s*(?:(["'])((?:\\.|.)*?)\2\s*(?=#|$)|([^#]*)))?""")
_ESCAPES = {"b": "\b", "t": "\t", "n": "\n", "r": "\r", "s": " ", "\\": "\\", '"': '"', "'": "'"}


def settings_for(address: str) -> dict[str, Any]:
    """Return the arguments of `pymysql.connect` for an address."""
    given = _in_address(address)
    if password := os.environ.get("MYSQL_PWD"):
        given.setdefault("password", password)
    in_file = dict(_client_options(Path("~/.my.cnf").expanduser(), set()))
    remember(in_file.get("password"))
    options = in_file | given
    # As in the `mysql` client, only a local server is reached by the file's socket.
    is_local = options.get("host", "localhost") == "localhost" and "port" not in given
    by_socket = is_local and options.get("protocol", "").lower() != "tcp"
    if not (port := options.get("port", "3306")).isdecimal():
        raise UsageError(f"The port in ~/.my.cnf must be a number, not {port!r}.")
    return {
        **{name: options.get(name) for name in ("host", "user", "database", "bind_address")},
        **_tls(given, in_file),
        "port": int(port),
        "unix_socket": given.get("unix_socket") or (in_file.get("socket") if by_socket else None),
        # PyMySQL would send text as Latin-1.
        "password": os.fsencode(options.get("password", "")),
        "charset": "utf8mb4",
        "autocommit": True,
        "connect_timeout": _CONNECT_SECONDS,
    }


def _in_address(address: str) -> dict[str, str]:
    # The password runs to the last @, because users do not always escape theirs.
    login, _, rest = address.partition("://")[2].rpartition("@")
    user, _, password = map(unquote, login.partition(":"))
    try:
        parts = urlsplit(f"//{rest}")
        given = {"host": parts.hostname, "port": parts.port, "database": unquote(parts.path[1:])}
    except ValueError:
        raise UsageError("Write the address as mysql://USER@HOST:PORT/DATABASE.") from None
    for name, value in parse_qsl(parts.query):
        if name not in (*_TEXTS, *_SWITCHES, "charset"):
            raise UsageError(
                f"A mysql:// address has a setting that is none of {listing(_TEXTS + _SWITCHES)}."
            )
        if name in _SWITCHES and value.lower() not in _ON + _OFF:
            raise UsageError(f"In a mysql:// address, {name} must be true or false.")
        given[name] = value
    given |= {"user": user, "password": password}
    return {name: str(value) for name, value in given.items() if value}


def _client_options(file: Path, seen: set[Path]) -> Iterator[tuple[str, str]]:
    """Yield the options of an option file's `[client]` groups, and of files that it includes."""
    if not os.access(file, os.R_OK) or not file.is_file() or file.resolve() in seen:
        return
    seen.add(file.resolve())
    group = ""
    for line in map(str.strip, os.fsdecode(file.read_bytes()).removeprefix("\ufeff").splitlines()):
        if include := re.fullmatch(r"!include(dir)?\s+(.+)", line):
            path = Path(include[2])
            for other in sorted(path.glob("*.cnf")) if include[1] else [path]:
                yield from _client_options(other, seen)
        elif line.startswith("["):
            group = line[1:].partition("]")[0].strip().lower()
        elif group == "client" and (option := _OPTION.match(line)):
            name = option[1].lower().replace("-", "_").removeprefix("loose_")
            value = option[3] or (option[4] or "").strip()
            if option[0].strip() != option[1]:
                yield name, re.sub(r"\\(.)", lambda x: _ESCAPES.get(x[1], x[0]), value)
            elif name != "password":
                # A bare `password` asks the client to prompt for one.
                yield name.removeprefix("skip_"), "off" if name.startswith("skip_") else "on"


def _tls(given: Mapping[str, str], in_file: Mapping[str, str]) -> dict[str, Any]:
    """Return PyMySQL's arguments for TLS. Naming a CA has the server's certificate verified."""
    options, mode = {**in_file, **given}, in_file.get("ssl_mode", "").upper()

    def switch(name: str, default: bool) -> bool:
        return options[name].lower() in _ON if name in options else default

    asked = any(x.startswith("ssl_") and given[x].lower() not in _OFF for x in given)
    if switch("ssl_disabled", not asked and (mode == "DISABLED" or not switch("ssl", True))):
        return {"ssl_disabled": True}
    ca, capath, cert = (options.get(f"ssl_{name}") for name in ("ca", "capath", "cert"))
    identity = mode == "VERIFY_IDENTITY" or bool((ca or capath) and not (mode or "ssl_ca" in given))
    identity = switch("ssl_verify_identity", switch("ssl_verify_server_cert", identity))
    verify = identity or switch("ssl_verify_cert", bool(ca or capath) or mode == "VERIFY_CA")
    if not (verify or ca or cert or mode == "REQUIRED" or switch("ssl", False)):
        return {}
    try:
        context = ssl.create_default_context(cafile=ca, capath=capath)
        if cert:
            context.load_cert_chain(cert, options.get("ssl_key"), options.get("ssl_password"))
        if ciphers := options.get("ssl_cipher"):
            context.set_ciphers(ciphers)
    except OSError as error:
        files = listing(filter(None, (ca, cert, options.get("ssl_key"))))
        raise UsageError(f"Cannot use the TLS files {files}: {error}. Check them.") from None
    # The certificates that MySQL makes for itself fail the strict checks.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.check_hostname = identity
    context.verify_mode = ssl.CERT_REQUIRED if verify else ssl.CERT_NONE
    return {"ssl": context}
