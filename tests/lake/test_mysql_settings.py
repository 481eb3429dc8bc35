"""Which server a mysql:// address reaches, and whether its certificate is checked."""

import socket

import pytest

import dbmine
from dbmine.engines.dbapi.mysql_settings import settings_for
from tests import daemons
from tests.lake.tables import counts

QUERY = "SELECT 1 AS basket, 'tea' AS item"


@pytest.fixture(autouse=True)
def option_file(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("MYSQL_PWD", raising=False)
    return tmp_path / ".my.cnf"


def test_the_address_wins_over_the_option_file(mariadb, option_file, tmp_path, closed_port):
    (tmp_path / "secret.cnf").write_text(f'[client]\npassword = "{daemons.MYSQL_PASSWORD}" # ours')
    option_file.write_text(
        f"[client]\nsocket={tmp_path}/other\nport={closed_port}\nuser=nobody\nuser=miner\n"
        f"password=old\n[mysqld]\nuser=mysql\n!include {tmp_path}/secret.cnf\n[client]\ncompress\n"
    )
    with socket.socket(socket.AF_UNIX) as other:
        other.bind(f"{tmp_path}/other")
        address = f"mysql://{daemons.LOOPBACK}:{mariadb.port}/shop"
        assert counts(address, query=QUERY) == {"tea": 1}


@pytest.mark.parametrize(
    ("address", "line", "expected"),
    [
        ("/shop", "", "in-file"),
        ("localhost/shop", "host=elsewhere", "in-file"),
        ("localhost:3307/shop", "", None),
        ("localhost/shop", "protocol=TCP", None),
        ("/shop", "host=elsewhere", None),
        ("warehouse/shop", "", None),
        ("warehouse/shop?unix_socket=given", "", "given"),
    ],
)
def test_only_a_local_server_is_reached_by_the_files_socket(option_file, address, line, expected):
    option_file.write_text(f"[client]\nsocket=in-file\n{line}")
    assert settings_for(f"mysql://{address}")["unix_socket"] == expected


@pytest.mark.parametrize(
    ("written", "meant"),
    [("a#b", "a"), ("'a#b'", "a#b"), (r"a\sb\\c\d", r"a b\c\d"), ("é=%", "é=%"), ('"a"b"', 'a"b')],
)
def test_values_in_the_option_file(option_file, written, meant):
    option_file.write_text(f"[client]\nloose-password = {written}\npassword\n")
    assert settings_for("mysql://warehouse/shop")["password"] == meant.encode()


@pytest.mark.parametrize(
    ("query", "options", "passes"),
    [
        ("ssl_ca={own}", "", True),
        ("ssl_ca={other}", "", False),
        ("ssl_ca={other}&ssl_verify_cert=false", "", True),
        ("ssl_ca={other}", "skip-ssl", False),
        ("ssl_ca={own}&ssl_verify_identity=on", "", False),
        ("ssl_verify_cert=true", "", False),
        ("ssl_verify_cert=true", "ssl-ca={own}\nssl-mode=VERIFY_CA", True),
        ("", "ssl-ca={other}", False),
        ("", "ssl-mode=VERIFY_IDENTITY", False),
        ("", "ssl-mode=REQUIRED", True),
        ("ssl_disabled=true", "ssl-ca={other}", True),
    ],
)
def test_certificates_are_verified(mariadb, option_file, stranger, query, options, passes):
    files = {"own": mariadb.authority, "other": stranger}
    option_file.write_text(f"[client]\n{options.format(**files)}")
    address = f"{mariadb.address}?{query.format(**files)}"
    if passes:
        assert counts(address, query=QUERY) == {"tea": 1}
    else:
        with pytest.raises(dbmine.RunError, match="CERTIFICATE_VERIFY_FAILED"):
            counts(address, query=QUERY)


@pytest.fixture(scope="module")
def stranger(tmp_path_factory):
    return daemons.certificate(tmp_path_factory.mktemp("tls") / "stranger")


@pytest.mark.parametrize("query", ["ssl_verify_cert=required", "ssl_ca=missing.pem"])
def test_a_tls_setting_that_cannot_be_obeyed_is_refused(query):
    with pytest.raises(dbmine.UsageError, match=r"true or false|missing\.pem"):
        settings_for(f"mysql://warehouse/shop?{query}")
