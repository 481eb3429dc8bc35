"""Tables in each format. What the libraries cannot write is written from the formats' specs."""

import base64
import json
import struct
import uuid
from contextlib import closing
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import dbmine
from tests.servers import new_name

LONG = {"basket": "basket", "item": "item"}
FLAGS = ("--basket", "basket", "--item", "item")
_BASE85 = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!#$%&()*+-;<=>?@^_`{|}~"
_Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"


def lines(*items, **columns):
    """A basket for each item."""
    return pa.table({"basket": range(len(items)), "item": items, **columns})


def counts(source, **options):
    layout = {} if options.keys() & {"wide", "items", "text"} else LONG
    with dbmine.open(source, **layout | options) as baskets:
        return {row["item"]: row["count"] for row in baskets.items(min_count=1).to_pylist()}


def parquet_bytes(rows, **settings):
    buffer = pa.BufferOutputStream()
    pq.write_table(rows, buffer, **settings)
    return buffer.getvalue()


def load_sql(connection, rows, mark="?"):
    """A new table on a DB-API connection."""
    name = new_name()
    types = {pa.int64(): "BIGINT", pa.string(): "VARCHAR(80)"}
    with closing(connection.cursor()) as cursor:
        columns = ", ".join(f"{each.name} {types[each.type]}" for each in rows.schema)
        cursor.execute(f"CREATE TABLE {name} ({columns})")
        cursor.executemany(
            f"INSERT INTO {name} VALUES ({', '.join([mark] * rows.num_columns)})",
            list(zip(*rows.to_pydict().values(), strict=True)),
        )
    connection.commit()
    return name


def delta_commit(folder, *actions):
    log = Path(folder) / "_delta_log"
    log.mkdir(parents=True, exist_ok=True)
    version = len(list(log.glob("*.json")))
    (log / f"{version:020}.json").write_text("".join(json.dumps(x) + "\n" for x in actions))


def delta_protocol(*features):
    versions = {"minReaderVersion": 3, "minWriterVersion": 7}
    return {"protocol": versions | {"readerFeatures": features, "writerFeatures": features}}


def delta_add(folder, rows, **fields):
    path = Path(folder) / f"{uuid.uuid4()}.parquet"
    path.parent.mkdir(exist_ok=True)
    pq.write_table(rows, path)
    add = {"path": path.name, "size": path.stat().st_size, "modificationTime": 0}
    add |= {"partitionValues": {}, "dataChange": True}
    return {"add": add | {"stats": json.dumps({"numRecords": len(rows)})} | fields}


def delta_deletion_vector(places):
    """An inline vector: a magic number and a 64-bit Roaring bitmap, in Z85."""
    from pyroaring import BitMap

    data = struct.pack("<IQI", 1681511377, 1, 0) + BitMap(places).serialize()
    text = base64.b85encode(data, pad=True).decode().translate(str.maketrans(_BASE85, _Z85))
    return {
        "storageType": "i",
        "pathOrInlineDv": text,
        "sizeInBytes": len(data),
        "cardinality": len(places),
    }


def iceberg_table(folder, schema, location=None, **properties):
    from pyiceberg.catalog.sql import SqlCatalog

    Path(folder).mkdir(exist_ok=True)
    catalog = SqlCatalog("tests", uri="sqlite://", warehouse=f"file://{folder}", **properties)
    catalog.create_namespace("shop")
    return catalog.create_table("shop.sales", schema, location or f"file://{folder}")


def iceberg_delete_file(table, rows, content, **fields):
    """Commit a file of deletes, which PyIceberg does not write."""
    from pyiceberg import manifest
    from pyiceberg.table.snapshots import Operation
    from pyiceberg.table.update.snapshot import _FastAppendFiles
    from pyiceberg.typedef import Record

    class DeletesWriter(manifest.ManifestWriterV2):
        def content(self):
            return manifest.ManifestContent.DELETES

        @property
        def _meta(self):
            return super()._meta | {"content": "deletes"}

    path = Path(table.location().removeprefix("file://")) / "data" / f"{uuid.uuid4()}.parquet"
    pq.write_table(rows, path)
    file = manifest.DataFile.from_args(
        content=manifest.DataFileContent[content],
        file_path=f"file://{path}",
        file_format=manifest.FileFormat.PARQUET,
        partition=Record(),
        record_count=len(rows),
        file_size_in_bytes=path.stat().st_size,
        **fields,
    )

    class Deletes(_FastAppendFiles):
        def _manifests(self):
            output = self.new_manifest_output()
            spec, schema = table.spec(), table.schema()
            with DeletesWriter(spec, schema, output, self._snapshot_id, "null") as writer:
                status = manifest.ManifestEntryStatus.ADDED
                writer.add(manifest.ManifestEntry.from_args(status=status, data_file=file))
            return [writer.to_manifest_file(), *self._existing_manifests()]

    with table.transaction() as transaction:
        Deletes(Operation.DELETE, transaction, table.io).commit()
