"""The client for a `clickhouse://` address."""

import logging
import os
import re
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

import clickhouse_connect

from dbmine.engines.clickhouse.session import reason_of
from dbmine.errors import RunError, UsageError
from dbmine.masking import mask

_CLIENT_OPTIONS = {"secure", "verify", "ca_cert", "client_cert", "client_cert_key", "tls_mode"}
_CLIENT_OPTIONS |= {"server_host_name", "proxy_path", "connect_timeout", "username", "password"}
# A read-only user's server sends nothing until a query is done.
_WAIT_SECONDS = 24 * 3600

# With no handler, Python would print the client's own vague warning before each error of ours.
logging.getLogger("clickhouse_connect").addHandler(logging.NullHandler())


def client_for(address: str) -> Any:
    """Connect over HTTP. What follows a `?` is an option of the client, or else a query setting."""
    scheme, _, rest = address.partition("://")
    # The password runs to the last @, because users do not always escape theirs.
    login, _, rest = rest.rpartition("@")
    user, _, password = map(unquote, login.partition(":"))
    try:
        parts = urlsplit(f"//{rest}")
        port = parts.port
    except ValueError:
        raise UsageError("Write the address as clickhouse://USER@HOST:PORT/DATABASE.") from None
    settings = dict(parse_qsl(parts.query))
    options: dict[str, Any] = {
        "username": user or None,
        "password": password or os.environ.get("CLICKHOUSE_PASSWORD", ""),
    }
    options |= {name: settings.pop(name) for name in _CLIENT_OPTIONS if name in settings}
    if re.fullmatch(r"clickhouses|.*\+https", scheme):
        options["secure"] = True
    try:
        return clickhouse_connect.get_client(
            host=parts.hostname,
            port=port,
            database=unquote(parts.path[1:]) or None,
            settings=settings,
            send_receive_timeout=_WAIT_SECONDS,
            **options,
        )
    except Exception as error:
        # Not chained, because the driver's error may quote the password.
        raise RunError(
            f"Cannot connect to {mask(address)}: {reason_of(error)}. Check the address, whose port "
            "must be the one for HTTP (8123) or, with clickhouses://, for HTTPS (8443)."
        ) from None
