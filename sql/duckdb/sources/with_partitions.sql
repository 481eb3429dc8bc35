-- In: Parquet files and their reader's settings; folders, a row of VALUES for each file, of its path
-- and its partitions' values; keys, the partitions' names; columns, a select list over both.
-- Out: the files' rows with their partitions' columns, as a relation.
(SELECT {columns}
FROM read_parquet({files}{settings}, filename = 'dbmine_file_name') AS files
JOIN (VALUES {folders}) AS folders(dbmine_file_name, {keys})
    ON folders.dbmine_file_name = files.dbmine_file_name)
