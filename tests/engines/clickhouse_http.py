"""A stand-in on loopback for ClickHouse's HTTP interface, in front of the real engine.

As ClickHouse's manual has it, a session holds its temporary tables, takes one statement at a time,
and may be idle no longer than the server allows.
"""

import base64
import re
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

from tests.daemons import LOOPBACK
from tests.servers import ClickHouse

PASSWORD = "dummy/p@ss#word"
_OF_TRANSPORT = re.compile("session_|query_id|wait_end|client_protocol|database$|.*http")


class Refusal(Exception):
    def __init__(self, code, words):
        super().__init__(f"Code: {code}. DB::Exception: {words}")


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        given = dict(parse_qsl(urlsplit(self.path).query))
        body = self.rfile.read(int(self.headers["Content-Length"]))
        headers = {}
        try:
            answer = self.answer(given, body)
        except ConnectionError:
            return
        except Exception as error:
            answer = str(error).encode()
            headers["X-ClickHouse-Exception-Code"] = re.search(r"Code: (\d+)", str(error))[1]
        self.send_response(500 if headers else 200)
        for name, value in (headers | {"Content-Length": len(answer)}).items():
            self.send_header(name, value)
        self.end_headers()
        with suppress(ConnectionError):
            self.wfile.write(self.server.cut(body, answer))

    def answer(self, given, body):
        server = self.server
        login = base64.b64decode(self.headers.get("Authorization", " ").split(" ")[1]).decode()
        if login != f"miner:{PASSWORD}":
            raise Refusal(516, f"{login}: Authentication failed")
        if int(given.get("session_timeout", 0)) > server.most_idle_seconds:
            raise Refusal(374, "Session timeout is larger than max_session_timeout")
        if killed := re.match(rb"KILL QUERY WHERE query_id = '(.*?)'", body):
            if lock := server.running.get(killed[1].decode()):
                server.killed.set()
                with lock:
                    pass
            return b""
        key = (server.node(body), given.get("session_id"))
        if key not in server.sessions:
            server.sessions[key] = ClickHouse(), threading.Lock()
        engine, lock = server.sessions[key]
        if not lock.acquire(blocking=False):
            raise Refusal(373, "Session is locked by a concurrent client")
        server.running[given["query_id"]] = lock
        try:
            server.before(body)
            answer = self.run(engine.handle, given, body)
            server.after(body)
            server.bytes_sent += len(answer)
            return answer
        finally:
            del server.running[given["query_id"]]
            lock.release()

    def run(self, client, given, body):
        settings = {x: value for x, value in given.items() if not _OF_TRANSPORT.match(x)}
        client.database = given.get("database", "default")
        if insert := re.match(rb"INSERT INTO (.*) FORMAT ArrowStream\n", body):
            rows = body[insert.end() :]
            client.raw_insert(insert[1].decode(), None, rows, settings, "ArrowStream")
            return b""
        return client.raw_query(body.decode(), settings=settings)

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """A test may replace `node`, `before`, `after` and `cut`, which get each statement."""

    most_idle_seconds = 3600
    bytes_sent = 0

    def __init__(self):
        super().__init__((LOOPBACK, 0), Handler)
        self.sessions, self.running, self.killed = {}, {}, threading.Event()
        self.node = self.before = self.after = lambda _: None
        self.cut = lambda _, answer: answer
        self.address = f"clickhouse://miner:{PASSWORD}@{LOOPBACK}:{self.server_port}/default"

    def work_tables(self):
        return [x for engine, _ in self.sessions.values() for x in engine.work_tables()]


@contextmanager
def http_server():
    with Server() as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
            for engine, _ in server.sessions.values():
                engine.handle.close()
