"""Delta and Iceberg: snapshots, renamed columns, partitions, and what is refused."""

import gzip
import json
import shutil

import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from deltalake import DeltaTable, write_deltalake

import dbmine
from tests.lake import tables
from tests.lake.tables import FLAGS, LONG, counts, lines
from tests.servers import new_name

OLD, NEW = lines("old", "old", "old"), lines("tea", "jam")


@pytest.fixture
def delta(tmp_path):
    plain = tmp_path / "plain"
    (tmp_path / "lake").mkdir()
    write_deltalake(plain, OLD)
    write_deltalake(plain, NEW, mode="overwrite")
    return plain.rename(tmp_path / "lake" / "my sales")


@pytest.fixture
def iceberg(tmp_path):
    table = tables.iceberg_table(tmp_path / "ice", OLD.schema)
    table.append(OLD)
    table.overwrite(NEW)
    return table


def snapshot_of(source, **options):
    with dbmine.open(source, **LONG, **options) as baskets:
        assert baskets.items()["item"].to_pylist() == ["jam", "tea"]
        return baskets.summary["snapshot"]


def test_a_delta_table_is_one_version(delta):
    table = DeltaTable(delta)
    expected = {"format": "delta", "version": 1, "table_id": table.metadata().id}
    assert snapshot_of(delta) == snapshot_of(table) == expected
    assert counts(DeltaTable(delta, version=0)) == {"old": 3}
    with dbmine.open(delta, **LONG) as baskets:
        write_deltalake(delta, OLD, mode="append")
        assert len(baskets.items()) == 2


def test_a_dataset_of_a_tables_files_gets_a_warning(delta):
    for dataset, warns in (
        (ds.dataset(delta), True),
        (DeltaTable(delta).to_pyarrow_dataset(), False),
    ):
        with dbmine.open(dataset, **LONG) as baskets:
            summary = baskets.run("items").summary
        assert any("deleted rows" in x for x in summary["warnings"]) == warns


def test_stored_results_name_the_snapshot(cli, delta):
    query = ("--query", "SELECT * FROM source")
    assert cli("items", delta, *FLAGS, *query, "-o", "out").status == 0
    assert dbmine.read_results("out").summary["snapshot"]["version"] == 1


def test_results_never_go_into_a_tables_folder(cli, delta, s3):
    for table in (delta, s3.put_folder(new_name(), delta)):
        for destination in (table, f"{table}/out/", f"{table}/items.csv"):
            done = cli("items", table, *FLAGS, "-o", destination)
            assert (done.status, "outside its folder" in done.err) == (2, True), done.err


def test_delta_partitions_keep_their_text(tmp_path):
    write_deltalake(tmp_path / "sales", lines("007", "7", "a/b", "7"), partition_by=["item"])
    assert counts(tmp_path / "sales") == {"007": 1, "7": 2, "a/b": 1}


def test_renamed_delta_columns(tmp_path):
    def field(name, kind, number):
        mapping = {"id": number, "physicalName": f"col-{number}"}
        metadata = {f"delta.columnMapping.{key}": value for key, value in mapping.items()}
        return {"name": name, "type": kind, "nullable": True, "metadata": metadata}

    def metadata(*names):
        fields = map(field, names, ("long", "string", "string"), (1, 2, 3))
        return {
            "metaData": {
                "id": "sales",
                "format": {"provider": "parquet", "options": {}},
                "schemaString": json.dumps({"type": "struct", "fields": list(fields)}),
                "partitionColumns": [],
                "configuration": {
                    "delta.columnMapping.mode": "name",
                    "delta.columnMapping.maxColumnId": "3",
                },
            }
        }

    rows = lines("wrong", "wrong", other=["tea", "jam"]).rename_columns(["col-1", "col-2", "col-3"])
    protocol, add = tables.delta_protocol("columnMapping"), tables.delta_add(tmp_path, rows)
    tables.delta_commit(tmp_path, protocol, metadata("basket", "item", "product"), add)
    tables.delta_commit(tmp_path, metadata("basket", "was", "item"))
    assert counts(tmp_path) == {"tea": 1, "jam": 1}


@pytest.mark.parametrize("name", ["a%41b", "a\\b", "a#b?c"])
def test_a_delta_folder_whose_name_looks_like_part_of_a_url(s3, tmp_path, name):
    write_deltalake(tmp_path / "aAb", OLD)
    write_deltalake(tmp_path / "plain", NEW, partition_by=["item"])
    folder = (tmp_path / "plain").rename(tmp_path / name)
    assert counts(folder) == {"tea": 1, "jam": 1}
    # The test's store turns a backslash into a slash, and in an address `?` is a wildcard.
    key = name.replace("\\", "").replace("?", "")
    assert counts(s3.put_folder(f"{new_name()}/{key}", folder)) == {"tea": 1, "jam": 1}


def test_a_delta_file_whose_column_differs_in_case(s3, tmp_path):
    folder = tmp_path / "sales"
    write_deltalake(folder, lines("tea", None, day=["a%41 b", "c"]), partition_by=["day"])
    assert counts(folder) == counts(s3.put_folder(new_name(), folder)) == {"tea": 1}
    rows = lines("jam").rename_columns(["basket", "Item"])
    tables.delta_commit(folder, tables.delta_add(folder, rows, partitionValues={"day": "c"}))
    for source in (folder, DeltaTable(folder), s3.put_folder(new_name(), folder)):
        with pytest.raises(dbmine.InputError, match="'Item' for the column 'item'"):
            counts(source)


def test_a_folder_with_both_delta_and_iceberg_metadata(iceberg, tmp_path):
    folder = tmp_path / "ice"
    write_deltalake(folder, OLD)
    with pytest.raises(dbmine.InputError, match="both Delta and Iceberg metadata"):
        counts(folder)
    assert counts(folder / "_delta_log") == {"old": 3}
    assert counts(iceberg.metadata_location.removeprefix("file://")) == {"tea": 1, "jam": 1}
    actions = map(json.loads, (folder / "_delta_log" / f"{0:020}.json").read_text().splitlines())
    (action,) = (each for each in actions if "metaData" in each)
    action["metaData"]["configuration"] = {"delta.universalFormat.enabledFormats": "iceberg"}
    tables.delta_commit(folder, action)
    assert counts(folder) == {"old": 3}


def test_an_unknown_delta_feature_is_refused_by_name(delta):
    tables.delta_commit(delta, tables.delta_protocol("timeMachines"))
    with pytest.raises(dbmine.InputError, match=r"cannot honour.*timeMachines"):
        counts(delta)


def test_an_iceberg_table_is_one_snapshot(iceberg, tmp_path):
    file = iceberg.metadata_location.removeprefix("file://")
    expected = {"format": "iceberg", "id": str(iceberg.current_snapshot().snapshot_id)}
    assert snapshot_of(tmp_path / "ice") == snapshot_of(file) == expected | {"metadata": file}
    assert snapshot_of(iceberg).items() >= expected.items()
    earlier = iceberg.metadata.metadata_log[1].metadata_file.removeprefix("file://")
    assert counts(earlier) == {"old": 3}
    assert counts((tmp_path / "ice").rename(tmp_path / "moved")) == {"tea": 1, "jam": 1}


def test_iceberg_columns_that_were_renamed_added_and_widened(tmp_path):
    from pyiceberg.types import LongType, StringType

    schema = pa.schema({"basket": pa.int32(), "item": pa.string(), "product": pa.string()})
    table = tables.iceberg_table(tmp_path / "ice", schema)
    with table.update_spec() as spec:
        spec.add_field("product", "identity", "by_product")
    table.append(lines("wrong", "wrong", product=["007", "7"]).cast(schema))
    with table.update_schema() as update:
        update.rename_column("item", "was").update_column("basket", LongType())
    with table.update_schema() as update:
        update.rename_column("product", "item").add_column("store", StringType())
    table.append(pa.table({"basket": [2**40], "was": ["x"], "item": ["7"], "store": ["north"]}))
    assert counts(tmp_path / "ice") == {"007": 1, "7": 2}
    assert counts(tmp_path / "ice", item="store") == {"north": 1}


@pytest.mark.parametrize("name", ["v3.metadata.json", "v3.metadata.json.gz", "v3.gz.metadata.json"])
def test_the_names_of_iceberg_metadata_files(iceberg, tmp_path, name):
    folder = tmp_path / "ice" / "metadata"
    first, old, current = sorted(folder.glob("*.metadata.json"))
    (folder / name).write_bytes((gzip.compress if "gz" in name else bytes)(current.read_bytes()))
    current.unlink()
    first.rename(folder / "v1.metadata.json")
    old.rename(folder / "48210937-5e1c-4a0b-9c6d-0123456789ab.metadata.json")
    assert counts(folder.parent) == counts(folder / name) == {"tea": 1, "jam": 1}


@pytest.mark.parametrize("order", [["basket", "item", "product"], ["basket", "product", "item"]])
def test_imported_iceberg_files_after_a_drop_and_a_rename(tmp_path, order):
    rows = lines("dropped", product=["tea"]).select(order)
    table = tables.iceberg_table(tmp_path / "ice", rows.schema)

    def add(name, rows):
        pq.write_table(rows, tmp_path / name)
        table.add_files([f"file://{tmp_path}/{name}"])

    add("both.parquet", rows)
    add("only the dropped.parquet", lines("dropped"))
    first = table.metadata.snapshots[0].snapshot_id
    table.update_schema().delete_column("item").commit()
    table.update_schema().rename_column("product", "item").commit()
    add("later.parquet", lines("jam"))
    assert counts(tmp_path / "ice") == counts(table) == {"tea": 1, "jam": 1}
    table.maintenance.expire_snapshots().by_id(first).commit()
    with pytest.raises(dbmine.InputError, match="has had the name 'item'"):
        counts(tmp_path / "ice")


def test_equality_deletes_are_refused_by_name(iceberg, tmp_path):
    rows = pa.table({"item": ["tea"]})
    tables.iceberg_delete_file(iceberg, rows, "EQUALITY_DELETES", equality_ids=[2])
    with pytest.raises(dbmine.InputError, match=r"cannot honour.*equality deletes"):
        counts(tmp_path / "ice")


def test_a_folder_with_two_iceberg_histories_is_refused(iceberg, tmp_path):
    tables.iceberg_table(tmp_path / "ice", OLD.schema)
    with pytest.raises(dbmine.InputError, match="Only its catalog knows"):
        counts(tmp_path / "ice")


@pytest.mark.parametrize(
    "part", ["lake", "lake/my sales/*.parquet", "ice/data", "ice/**/*.parquet"]
)
def test_their_folders_are_never_plain_parquet(cli, delta, iceberg, part, s3, tmp_path):
    for source in (part, f"{s3.put_folder(new_name(), tmp_path)}/{part}"):
        done = cli("items", source, *FLAGS)
        assert (done.status, "would include deleted rows" in done.err) == (3, True), done.err


@pytest.mark.parametrize("folder", ["lake/my sales", "ice"])
def test_a_file_that_has_vanished(cli, delta, iceberg, tmp_path, folder):
    for file in (tmp_path / folder).rglob("*.parquet"):
        file.unlink()
    done = cli("items", folder, *FLAGS)
    assert (done.status, "has vanished" in done.err) == (1, True), done.err


def test_on_spark(spark, delta, iceberg, tmp_path):
    assert snapshot_of(spark.handle, table=str(delta))["version"] == 1
    assert snapshot_of(spark.handle, table=str(tmp_path / "ice"))["format"] == "iceberg"
    shutil.copytree(delta, tmp_path / "sales")
    shutil.copytree(delta, tmp_path / "one" / "data")
    shutil.copytree(delta, tmp_path / "each" / "region=north")
    for options in (
        {"table": f"file://{tmp_path}/one/data"},
        {"table": f"file://{tmp_path}/each/region=north"},
        {"table": f"file://{tmp_path}/each/*"},
        {"table": f"file://{tmp_path}/each"},
        {"table": str(tmp_path / "ice/data")},
        {"table": f"{delta}/*.parquet"},
        {"table": f"file://{tmp_path}/sales"},
        {"table": f"file://{tmp_path}/ice/data"},
        {"query": f"SELECT * FROM parquet.`{tmp_path}/sales`"},
    ):
        with pytest.raises(dbmine.InputError, match="would include deleted rows"):
            dbmine.open(spark.handle, **options)
