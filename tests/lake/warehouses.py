"""Stand-ins on loopback that speak the warehouses' protocols to their real drivers.

DuckDB runs the statements. As in the warehouses, there are no transactions and no parameters
without a type, and a statement has a greatest length.
"""

import importlib
import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import duckdb
import pyarrow as pa

from tests.daemons import LOOPBACK
from tests.servers import quoted, require

_TOKEN = re.compile(r"""(?s)`([^`]*)`|'((?:\\.|[^'\\\n])*)'|"([^"]*)"|\bFLOAT64\b""")


def from_backticks(sql):
    """DuckDB's SQL for that of BigQuery or Spark, where double quotes mark a string."""

    def translated(token):
        if token[1] is not None or token[0] == "FLOAT64":
            return quoted(token[1]) if token[1] else "DOUBLE"
        text = (token[2] or token[3] or "").encode("latin-1", "backslashreplace")
        return "'" + text.decode("unicode_escape").replace("'", "''") + "'"

    return _TOKEN.sub(translated, sql)


class Warehouse(BaseHTTPRequestHandler):
    def run(self, sql, translate=str):
        self.server.statements.append(sql)
        if re.match("BEGIN|COMMIT|ROLLBACK", sql) or len(sql) > 1_000_000:
            raise duckdb.Error("The warehouse refuses that statement.")
        rows = self.server.database.sql(translate(sql))
        return pa.table({}) if rows is None else rows.to_arrow_table()

    def do_POST(self):
        self.reply(self.answer(self.rfile.read(int(self.headers["Content-Length"]))))

    def reply(self, answer):
        status = answer.get("error", {}).get("code", 200) if isinstance(answer, dict) else 200
        body = json.dumps(answer).encode() if isinstance(answer, dict) else answer
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


class Trino(Warehouse):
    """A statement runs only if the client asks for its second page, as a real one may."""

    def answer(self, body):
        self.server.waiting = body.decode()
        page = f"http://{LOOPBACK}:{self.server.server_port}/v1/statement/1"
        return {"id": "1", "infoUri": page, "stats": {}, "nextUri": page}

    def do_GET(self):
        answer = {"id": "1", "infoUri": "", "stats": {}}
        try:
            if "`" in re.sub(r"'[^']*'", "", self.server.waiting):
                raise duckdb.Error("backquoted identifiers are not supported")
            rows = self.run(self.server.waiting)
        except duckdb.Error as error:
            self.reply(answer | {"error": {"message": str(error), "errorType": "USER_ERROR"}})
            return
        signature = {"type": "unknown", "typeSignature": {"rawType": "unknown", "arguments": []}}
        if rows.column_names:
            answer["columns"] = [{"name": name} | signature for name in rows.column_names]
            answer["data"] = [list(row.values()) for row in rows.to_pylist()]
        self.reply(answer)


class BigQuery(Warehouse):
    def answer(self, body):
        try:
            rows = self.run(json.loads(body)["query"], from_backticks)
        except duckdb.Error as error:
            return {"error": {"code": 400, "message": str(error)}}
        types = {"int64": "INTEGER", "double": "FLOAT", "bool": "BOOLEAN"}
        fields = [{"name": x.name, "type": types.get(str(x.type), "STRING")} for x in rows.schema]
        values = [
            {"f": [{"v": None if x is None else str(x)} for x in row.values()]}
            for row in rows.to_pylist()
        ]
        done = {"jobComplete": True, "totalRows": str(len(rows))}
        return done | {"schema": {"fields": fields}, "rows": values}


class Databricks(Warehouse):
    """Thrift over HTTP. Each answer holds all its rows, as Arrow."""

    def answer(self, body):
        from databricks.sql.thrift_api.TCLIService import TCLIService, ttypes
        from thrift.protocol.TBinaryProtocol import TBinaryProtocol
        from thrift.transport.TTransport import TMemoryBuffer

        self.types, reply = ttypes, TMemoryBuffer()
        self.fine = ttypes.TStatus(ttypes.TStatusCode.SUCCESS_STATUS)
        self.identifier = ttypes.THandleIdentifier(bytes(16), bytes(16))
        protocols = map(TBinaryProtocol, (TMemoryBuffer(body), reply))
        TCLIService.Processor(self).process(*protocols)
        return reply.getvalue()

    def OpenSession(self, request):
        version = self.types.TProtocolVersion.SPARK_CLI_SERVICE_PROTOCOL_V8
        session = self.types.TSessionHandle(self.identifier)
        return self.types.TOpenSessionResp(self.fine, version, session)

    def CloseSession(self, request):
        return self.types.TCloseSessionResp(self.fine)

    def ExecuteStatement(self, request):
        t = self.types
        try:
            rows = self.run(request.statement, from_backticks)
        except duckdb.Error as error:
            failed = t.TStatus(t.TStatusCode.ERROR_STATUS, errorMessage=str(error))
            return t.TExecuteStatementResp(failed)
        text = t.TTypeDesc([t.TTypeEntry(t.TPrimitiveTypeEntry(t.TTypeId.STRING_TYPE))])
        metadata = t.TGetResultSetMetadataResp(
            self.fine,
            t.TTableSchema([t.TColumnDesc(x, text, i) for i, x in enumerate(rows.column_names)]),
            resultFormat=t.TSparkRowSetType.ARROW_BASED_SET,
            lz4Compressed=False,
            arrowSchema=rows.schema.serialize().to_pybytes(),
        )
        batches = [
            t.TSparkArrowBatch(x.serialize().to_pybytes(), len(x)) for x in rows.to_batches()
        ]
        results = t.TSparkDirectResults(
            t.TGetOperationStatusResp(self.fine, t.TOperationState.FINISHED_STATE),
            metadata,
            t.TFetchResultsResp(self.fine, False, t.TRowSet(0, [], arrowBatches=batches)),
            t.TCloseOperationResp(self.fine),
        )
        operation = t.TOperationHandle(self.identifier, t.TOperationType.EXECUTE_STATEMENT, True)
        return t.TExecuteStatementResp(self.fine, operation, results)


def _connect(driver, port):
    module = importlib.import_module(driver)
    if "bigquery" in driver:
        from google.auth.credentials import AnonymousCredentials
        from google.cloud.bigquery import Client

        options = {"api_endpoint": f"http://{LOOPBACK}:{port}"}
        client = Client("tests", AnonymousCredentials(), client_options=options)
        return module.connect(client, prefer_bqstorage_client=False)
    if "databricks" in driver:
        address = f"http://{LOOPBACK}:{port}"
        settings = {"_connection_uri": f"{address}/", "enable_telemetry": False}
        return module.connect(address, "/", "dummy-token", **settings)
    return module.connect(
        host=LOOPBACK, port=port, **{"user": "miner"} if "dbapi" in driver else {}
    )


STAND_INS = {
    "trino.dbapi": Trino,
    "pyhive.trino": Trino,
    "pyhive.presto": Trino,
    "google.cloud.bigquery.dbapi": BigQuery,
    "databricks.sql": Databricks,
}


@contextmanager
def warehouse(driver):
    """A connection of the driver, and its server, with its `database` and `statements`."""
    try:
        importlib.import_module(driver)
    except ImportError:
        require(None, driver)
    with HTTPServer((LOOPBACK, 0), STAND_INS[driver]) as server, duckdb.connect() as database:
        server.database, server.statements = database, []
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        connection = _connect(driver, server.server_port)
        try:
            yield connection, server
        finally:
            connection.close()
            server.shutdown()
