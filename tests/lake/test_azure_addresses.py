"""An address that names its account wins over the environment."""

import pytest
from deltalake import write_deltalake
from pyarrow import fs

import dbmine
from dbmine.stores import located
from tests import daemons
from tests.lake import tables
from tests.lake.tables import LONG, counts, lines
from tests.servers import new_name

OTHERS = [
    {"CONNECTION_STRING": "AccountName=other;AccountKey=a2V5;BlobEndpoint=http://127.0.0.1/other"},
    {"CONNECTION_STRING": "BlobEndpoint=https://other.blob.invalid;SharedAccessSignature=sig=abcd"},
    {"ACCOUNT_NAME": "other", "ACCOUNT_KEY": "a2V5"},
]


@pytest.mark.parametrize("variables", OTHERS)
@pytest.mark.parametrize(
    ("account", "domain"), [("shop", "core.windows.net"), ("onelake", "fabric.microsoft.com")]
)
def test_another_accounts_keys_and_endpoint_are_not_used(monkeypatch, variables, account, domain):
    """No client is made, so nothing is asked of these hosts."""
    monkeypatch.setattr(fs, "AzureFileSystem", lambda account, **settings: (account, settings))
    monkeypatch.delenv("AZURE_STORAGE_CONNECTION_STRING")
    for name, value in variables.items():
        monkeypatch.setenv(f"AZURE_STORAGE_{name}", value)
    address = f"abfss://lake@{account}.dfs.{domain}/sales"
    place = located(address)
    assert str(place / "a") == f"{address}/a"
    expected = {f"{x}_storage_authority": f".{x}.{domain}" for x in ("blob", "dfs")}
    expected |= {f"{x}_storage_scheme": "https" for x in ("blob", "dfs")}
    assert place.client.filesystem == (account, expected | {"sas_token": None})
    assert (
        place.client.delta_options["azure_storage_endpoint"] == f"https://{account}.blob.{domain}"
    )
    assert place.identity != located("az://lake/sales").identity


@pytest.mark.parametrize("store", ["az"], indirect=True)
def test_tables_and_results_keep_the_account_of_their_address(store, tmp_path, monkeypatch):
    write_deltalake(tmp_path / "delta", lines("tea"))
    tables.iceberg_table(tmp_path / "ice", lines("tea").schema).append(lines("tea"))
    (tmp_path / "a.parquet").write_bytes(tables.parquet_bytes(lines("tea")))
    plain = store.put_folder(key := new_name(), tmp_path)
    # The account's own endpoint, which is the emulator's, stands in for its host.
    endpoint = f"http://{daemons.LOOPBACK}:{store.port}/{daemons.AZURE_ACCOUNT}"
    written = f"AccountKey={daemons.AZURE_KEY};BlobEndpoint={endpoint}"
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", written)
    monkeypatch.setenv("AZURE_STORAGE_ACCOUNT_NAME", "other")
    root = f"abfss://{daemons.BUCKET}@{daemons.AZURE_ACCOUNT}.dfs.core.windows.net/{key}"
    assert counts(f"{root}/delta") == counts(f"{root}/ice") == {"tea": 1}
    with dbmine.open(f"{root}/a.parquet", **LONG) as baskets:
        results = baskets.run("items")
    results.write(f"{root}/out")
    assert dbmine.read_results(f"{root}/out").items.equals(results.items)
    with pytest.raises(dbmine.UsageError, match="is the input"):
        results.write(f"{plain}/a.parquet")
