"""Each store's client, set up from the usual environment."""

import os
import re
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any
from urllib.parse import urlsplit

from dbmine.errors import UsageError
from dbmine.masking import remember

_ATTEMPTS = 4
_CONNECT_SECONDS = 10
_SILENT_SECONDS = 60
_RETRY_SECONDS = 30


@dataclass(frozen=True)
class Client:
    """The means to read and write one bucket or container."""

    # One of Arrow's file systems.
    filesystem: Any = field(repr=False)
    # The same settings, as the Delta library spells them.
    delta_options: dict[str, str] = field(repr=False)
    # What to check when the store refuses a request.
    keys: str
    # In Azure, buckets of one name may be in different accounts.
    account: str = ""


def s3(bucket: str) -> Client:
    """Return a client for S3. Keys come from the AWS SDK's chain: variables, profiles, a role."""
    from pyarrow import fs

    for key in ("ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN"):
        remember(os.environ.get(f"AWS_{key}"))
    endpoint = _endpoint(_setting("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"))
    region = _setting("AWS_REGION", "AWS_DEFAULT_REGION")
    if not region:
        # Arrow does not follow a redirect to the bucket's region. Compatibles mostly have none.
        region = "us-east-1" if endpoint else fs.resolve_s3_region(bucket)
    attempts = os.environ.get("AWS_MAX_ATTEMPTS", "")
    tries = max(1, int(attempts)) if attempts.isdecimal() else _ATTEMPTS
    filesystem = fs.S3FileSystem(
        region=region,
        endpoint_override=endpoint,
        connect_timeout=_CONNECT_SECONDS,
        request_timeout=_SILENT_SECONDS,
        retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=tries),
        # Parts would otherwise pile up in memory behind a slow network.
        background_writes=False,
    )
    options = _delta_options(tries, endpoint, aws_region=region, aws_endpoint_url=endpoint)
    keys = "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
    return Client(filesystem, options, keys)


def gcs() -> Client:
    """Return a client for GCS. Keys are a token, or Google's application default credentials."""
    from pyarrow import fs

    settings: dict[str, Any] = {"retry_time_limit": timedelta(seconds=_RETRY_SECONDS)}
    if token := _setting("GOOGLE_OAUTH_ACCESS_TOKEN"):
        # Arrow wants a date, but only the store knows it.
        expiry = datetime.now(UTC) + timedelta(days=1)
        settings |= {"access_token": token, "credential_token_expiration": expiry}
    if endpoint := _endpoint(_setting("STORAGE_EMULATOR_HOST"), "http"):
        parts = urlsplit(endpoint)
        settings |= {"scheme": parts.scheme, "endpoint_override": parts.netloc}
        settings["anonymous"] = not token
    options = _delta_options(
        _ATTEMPTS, endpoint, google_base_url=endpoint, google_bearer_token=token
    )
    return Client(fs.GcsFileSystem(**settings), options, "GOOGLE_APPLICATION_CREDENTIALS")


def azure(host: str) -> Client:
    """Return a client for the storage account at `host`, or else the one in the environment.

    Keys are a connection string, a key or a SAS token, or else Azure's default credential. The
    environment's keys and endpoint are not used if it says that they are another account's.
    """
    from pyarrow import fs

    written = _setting("AZURE_STORAGE_CONNECTION_STRING") or ""
    pairs = (each.partition("=") for each in written.split(";"))
    given = {name.strip().lower(): value for name, _, value in pairs}
    in_variables = os.getenv("AZURE_STORAGE_ACCOUNT_NAME") or os.getenv("AZURE_STORAGE_ACCOUNT")
    # A connection string with a SAS token names its account only in its endpoint.
    in_string = given.get("accountname") or _account_at(given.get("blobendpoint", ""))
    account, _, domain = host.lower().partition(".")
    if not (account := account or in_string or in_variables or ""):
        raise UsageError(
            "An az:// address needs its storage account. Set AZURE_STORAGE_ACCOUNT_NAME or "
            "AZURE_STORAGE_CONNECTION_STRING."
        )
    given = given if in_string in (None, account) else {}
    key, token = given.get("accountkey"), given.get("sharedaccesssignature")
    if not (key or token) and in_variables in (None, "", account):
        key = _setting("AZURE_STORAGE_ACCOUNT_KEY", "AZURE_STORAGE_KEY")
        token = _setting("AZURE_STORAGE_SAS_TOKEN")
    remember(key, token, *(x for x in (token or "").split("&") if "sig=" in x))
    settings = {"account_key": key} if key else {"sas_token": token and "?" + token.lstrip("?")}
    suffix = re.sub(r"^(dfs|blob)\.", "", domain) or given.get("endpointsuffix")
    endpoint = _endpoint(given.get("blobendpoint")) or (
        f"https://{account}.blob.{suffix}" if suffix else None
    )
    if endpoint:
        # To Arrow, a leading dot puts the account in the host's name, and otherwise in the path.
        parts = urlsplit(endpoint)
        blob = parts.netloc.removeprefix(account) if parts.path in ("", "/") else parts.netloc
        for service, authority in (("blob", blob), ("dfs", blob.replace(".blob.", ".dfs."))):
            settings[f"{service}_storage_authority"] = authority
            settings[f"{service}_storage_scheme"] = parts.scheme
    options = _delta_options(
        _ATTEMPTS,
        endpoint,
        azure_storage_account_name=account,
        azure_storage_account_key=key,
        azure_storage_sas_token=None if key else token,
        azure_storage_endpoint=endpoint,
    )
    keys = "AZURE_STORAGE_ACCOUNT_KEY, AZURE_STORAGE_SAS_TOKEN or the connection string"
    return Client(fs.AzureFileSystem(account, **settings), options, keys, account)


def _account_at(endpoint: str) -> str | None:
    """Return the account that an Azure endpoint names, in its path or at the start of its host."""
    parts = urlsplit(endpoint)
    account, found, _ = parts.netloc.partition(".blob.")
    return parts.path.strip("/") or (account.partition(".")[0] if found else None)


def _setting(*names: str) -> str | None:
    """Return the first of these variables that is set, and keep their values out of messages."""
    values = [os.environ.get(name) for name in names]
    remember(*values)
    return next(filter(None, values), None)


def _endpoint(given: str | None, scheme: str = "https") -> str | None:
    """Return an endpoint as a URL, and keep its host out of messages."""
    if not given:
        return None
    endpoint = (given if "://" in given else f"{scheme}://{given}").rstrip("/")
    parts = urlsplit(endpoint)
    remember(endpoint, parts.netloc, parts.hostname)
    return endpoint


def _delta_options(attempts: int, endpoint: str | None, **given: str | None) -> dict[str, str]:
    options = {"max_retries": str(attempts - 1), "retry_timeout": f"{_RETRY_SECONDS}s"}
    if endpoint and endpoint.startswith("http://"):
        options["allow_http"] = "true"
    return options | {name: value for name, value in given.items() if value}
