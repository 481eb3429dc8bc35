"""Servers that run as processes of their own, each on loopback and with dummy keys."""

import base64
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

LOOPBACK = "127.0.0.1"
BUCKET = "lake"
AWS_KEY, AWS_SECRET, AWS_REGION = "dummy-key", "dummy-secret", "xx-test-1"
AZURE_ACCOUNT, AZURE_KEY = "dummyaccount", base64.b64encode(b"dummy-azure-key").decode()
GOOGLE_TOKEN = "dummy-token"
MYSQL_PASSWORD = "dummy-word"
_START_SECONDS = 120
_SEARCHED = ["/usr/sbin", f"{sys.prefix}/bin", f"{sys.prefix}/azurite/node_modules/.bin"]
_SEARCHED += map(str, Path("/usr/lib/postgresql").glob("*/bin"))


def program(name):
    return shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *_SEARCHED]))


def cloud_environment(port):
    """Variables under which every store's client asks this port, and no other address."""
    endpoint = f"http://{LOOPBACK}:{port}"
    return {
        "AWS_ACCESS_KEY_ID": AWS_KEY,
        "AWS_SECRET_ACCESS_KEY": AWS_SECRET,
        "AWS_REGION": AWS_REGION,
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ENDPOINT_URL_S3": endpoint,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "STORAGE_EMULATOR_HOST": endpoint,
        "GOOGLE_OAUTH_ACCESS_TOKEN": GOOGLE_TOKEN,
        "NO_GCE_CHECK": "true",
        "GCE_METADATA_HOST": f"{LOOPBACK}:{port}",
        "GCE_METADATA_ROOT": f"{LOOPBACK}:{port}",
        "AZURE_STORAGE_CONNECTION_STRING": f"AccountName={AZURE_ACCOUNT};AccountKey={AZURE_KEY};"
        f"BlobEndpoint={endpoint}/{AZURE_ACCOUNT}",
        "no_proxy": LOOPBACK,
        "NO_PROXY": LOOPBACK,
    }


@dataclass(frozen=True)
class Store:
    """A server with the bucket BUCKET. `files` is the tests' own client."""

    scheme: str
    port: int
    files: object

    def put(self, key, content):
        with self.files.open_output_stream(f"{BUCKET}/{key}", compression=None) as stream:
            stream.write(content)
        return self.address(key)

    def get(self, key):
        with self.files.open_input_file(f"{BUCKET}/{key}") as stream:
            return stream.read()

    def put_folder(self, key, folder):
        for file in filter(Path.is_file, Path(folder).rglob("*")):
            self.put(f"{key}/{file.relative_to(folder)}", file.read_bytes())
        return self.address(key)

    def names(self, key):
        from pyarrow.fs import FileSelector

        found = self.files.get_file_info(FileSelector(f"{BUCKET}/{key}", recursive=True))
        return sorted(each.base_name for each in found if each.is_file)

    def address(self, key):
        return f"{self.scheme}://{BUCKET}/{key}"


@contextmanager
def seaweedfs():
    """An S3 server that checks keys."""
    from pyarrow.fs import AwsStandardS3RetryStrategy, S3FileSystem

    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    parts = [f"{x}.port{y}" for x in ("s3", "master", "volume", "filer") for y in ("", ".grpc")]
    ports = dict(zip(parts, free_ports(len(parts)), strict=True))
    files = S3FileSystem(
        access_key=AWS_KEY,
        secret_key=AWS_SECRET,
        region=AWS_REGION,
        endpoint_override=f"http://{LOOPBACK}:{ports['s3.port']}",
        allow_bucket_creation=True,
        retry_strategy=AwsStandardS3RetryStrategy(max_attempts=1),
    )
    with _folder() as folder:
        keys = [{"accessKey": AWS_KEY, "secretKey": AWS_SECRET}]
        user = {"name": "tests", "credentials": keys, "actions": ["Admin", "Read", "Write", "List"]}
        (folder / "s3.json").write_text(json.dumps({"identities": [user]}))
        settings = ports | {
            "dir": folder,
            "ip": LOOPBACK,
            "ip.bind": LOOPBACK,
            "master.telemetry": "false",
            "master.electionTimeout": "200ms",
            "master.volumeSizeLimitMB": 512,
            "volume.max": 64,
            "volume.minFreeSpace": 0,
            "s3": "true",
            "s3.config": folder / "s3.json",
            "s3.autoCreateBucket": "false",
            "s3.port.iceberg": 0,
            "s3.port.lance": 0,
        }
        command = [program("weed"), "server", *(f"-{x}={y}" for x, y in settings.items())]
        with _store("s3", ports["s3.port"], files, command, folder) as store:
            yield store
    for port in ports.values():
        for leftover in Path(tempfile.gettempdir()).glob(f"seaweedfs-*-{port}.sock"):
            leftover.unlink()


@contextmanager
def gcs_emulator():
    """An emulator of Google Cloud Storage. It checks no keys."""
    from datetime import UTC, datetime, timedelta

    from pyarrow.fs import GcsFileSystem

    (port,) = free_ports(1)
    files = GcsFileSystem(
        access_token=GOOGLE_TOKEN,
        credential_token_expiration=datetime.now(UTC) + timedelta(days=1),
        default_bucket_location="US",
        scheme="http",
        endpoint_override=f"{LOOPBACK}:{port}",
        project_id="tests",
        retry_time_limit=timedelta(seconds=5),
    )
    command = [sys.executable, "-m", "gcp_storage_emulator", "start", "--no-store-on-disk"]
    command += ["--host", LOOPBACK, "--port", port]
    with _folder() as folder, _store("gs", port, files, command, folder) as store:
        yield store


@contextmanager
def azurite():
    """Microsoft's emulator of Azure Blob Storage."""
    from pyarrow.fs import AzureFileSystem

    (port,) = free_ports(1)
    where = {f"{x}_storage_authority": f"{LOOPBACK}:{port}" for x in ("blob", "dfs")}
    where |= {f"{x}_storage_scheme": "http" for x in ("blob", "dfs")}
    files = AzureFileSystem(AZURE_ACCOUNT, account_key=AZURE_KEY, **where)
    command = [program("azurite-blob"), "--blobHost", LOOPBACK, "--blobPort", port, "--silent"]
    command += ["--disableTelemetry", "--inMemoryPersistence", "--skipApiVersionCheck"]
    # Azure's client may miss the answer to a delete, and then waits for the connection to close.
    command += ["--blobKeepAliveTimeout", 1]
    accounts = {"AZURITE_ACCOUNTS": f"{AZURE_ACCOUNT}:{AZURE_KEY}"}
    with _folder() as folder, _store("az", port, files, command, folder, accounts) as store:
        yield store


@dataclass(frozen=True)
class MariaDB:
    """A server with the database `shop`, in the default collation, which ignores case."""

    port: int
    # The authority that signed its certificate, which names no host.
    authority: Path | None = None

    @property
    def address(self):
        return self.address_of("miner")

    def address_of(self, user):
        return f"mysql://{user}:{MYSQL_PASSWORD}@{LOOPBACK}:{self.port}/shop"

    def connect(self, **settings):
        import pymysql

        login = {"user": "miner", "password": MYSQL_PASSWORD, "database": "shop"}
        return pymysql.connect(host=LOOPBACK, port=self.port, **login, **settings)

    def query(self, sql):
        with self.connect(autocommit=True) as connection, connection.cursor() as cursor:
            cursor.execute(sql)
            return list(cursor.fetchall())


def certificate(stem):
    """A new self-signed certificate, with its key beside it."""
    file, key = stem.with_suffix(".pem"), stem.with_suffix(".key")
    command = ["openssl", "req", "-x509", "-nodes", "-subj", "/CN=tests", "-newkey", "rsa:2048"]
    subprocess.run([*command, "-out", file, "-keyout", key], check=True, capture_output=True)
    return file


@contextmanager
def mariadb():
    (port,) = free_ports(1)
    with _folder() as folder:
        (folder / "start.sql").write_text(
            "CREATE DATABASE shop CHARACTER SET utf8mb4;\n"
            f"CREATE USER miner@'{LOOPBACK}' IDENTIFIED BY '{MYSQL_PASSWORD}';\n"
            f"GRANT ALL ON *.* TO miner@'{LOOPBACK}' WITH GRANT OPTION;\n"
        )
        common = ["--no-defaults", f"--datadir={folder}/data", "--innodb-log-file-size=16M"]
        common += ["--skip-name-resolve", *["--user=root"] * (os.geteuid() == 0)]
        install = [program("mariadb-install-db"), *common, "--skip-test-db"]
        subprocess.run(install, check=True, capture_output=True)
        command = [program("mariadbd"), *common, f"--bind-address={LOOPBACK}", f"--port={port}"]
        command += [f"--socket={folder}/socket", f"--init-file={folder}/start.sql"]
        authority = certificate(folder / "server")
        command += [f"--ssl-cert={authority}", f"--ssl-key={authority.with_suffix('.key')}"]
        server = MariaDB(port, authority)
        with _running(command, folder, port, lambda: server.query("SELECT 1")):
            yield server


@contextmanager
def pgbouncer(postgres):
    """The address of a pool in transaction mode. All its clients share one server connection."""
    (port,) = free_ports(1)
    info = postgres.handle.info
    with _folder() as folder:
        (folder / "pgbouncer.ini").write_text(
            f"[databases]\npostgres = host={info.host} port={info.port} user=postgres\n"
            f"[pgbouncer]\nlisten_addr = {LOOPBACK}\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        # It refuses to run as root, and the server's socket is in a folder of the server's user.
        user = ["-u", Path(info.host).owner()] * (os.geteuid() == 0)
        folder.chmod(0o755)
        with _running([program("pgbouncer"), *user, folder / "pgbouncer.ini"], folder, port):
            yield f"postgresql://postgres@{LOOPBACK}:{port}/postgres"


@contextmanager
def full_postgres():
    """The address of the system's PostgreSQL, for ICU and citext, which the wheel's lacks."""
    (port,) = free_ports(1)
    user = "nobody" if os.geteuid() == 0 else None
    with _folder() as folder:
        if user:
            shutil.chown(folder, user)
        data = ["-D", folder / "data"]
        initdb = [
            program("initdb"),
            *data,
            "-U",
            "postgres",
            "-E",
            "UTF8",
            "--no-sync",
            "-A",
            "trust",
        ]
        subprocess.run(initdb, check=True, capture_output=True, cwd=folder, user=user)
        command = [program("postgres"), *data, "-h", LOOPBACK, "-p", port, "-k", ""]
        ready = [program("pg_isready"), "-q", "-h", LOOPBACK, "-p", str(port)]
        with _running(
            command, folder, port, lambda: subprocess.check_call(ready), user=user
        ) as server:
            yield f"postgresql://postgres@{LOOPBACK}:{port}/postgres"
            # Its other processes would outlive a kill.
            server.send_signal(signal.SIGQUIT)
            server.wait()


def free_ports(count):
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server((LOOPBACK, 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in held]


@contextmanager
def _folder():
    with tempfile.TemporaryDirectory(prefix="dbmine-server-") as name:
        yield Path(name)


@contextmanager
def _store(scheme, port, files, command, folder, variables=None):
    store = Store(scheme, port, files)

    def ready():
        files.create_dir(BUCKET)
        store.put("ready", b"ready")

    with _running(command, folder, port, ready, variables):
        yield store


@contextmanager
def _running(command, folder, port, ready=lambda: None, variables=None, user=None):
    with (folder / "log").open("w") as log:
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            user=user,
            stdout=log,
            stderr=log,
            env=os.environ | (variables or {}),
        )
    try:
        deadline = time.monotonic() + _START_SECONDS
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(Exception):
                socket.create_connection((LOOPBACK, port)).close()
                ready()
                break
            time.sleep(0.1)
        else:
            said = (folder / "log").read_text()[-2000:]
            raise RuntimeError(f"{command[0]} did not start: {said}")
        yield process
    finally:
        process.kill()
        process.wait()
