"""The settings that go with each query, whatever the user's profile or session says."""

# These make ClickHouse read SQL as other engines do. The user's own query or view is read without
# them, as it was written for their session.
STANDARD_SQL = {
    "join_use_nulls": "1",
    "cast_keep_nullable": "1",
    "prefer_column_name_to_alias": "1",
    "transform_null_in": "0",
    "join_default_strictness": "ALL",
    "group_by_use_nulls": "1",
    "enable_positional_arguments": "1",
    "count_distinct_implementation": "uniqExact",
    "empty_result_for_aggregation_by_empty_set": "0",
    "aggregate_functions_null_for_empty": "1",
    "use_variant_as_common_type": "0",
    "short_circuit_function_evaluation": "enable",
    "asterisk_include_materialized_columns": "1",
    "asterisk_include_alias_columns": "1",
    "date_time_output_format": "simple",
    "date_time_64_output_format_cut_trailing_zeros_align_to_groups_of_thousands": "1",
}

# What the queries that dbmine prints need in the user's own session.
FOR_PRINTED_QUERIES = {"final": "1", "cast_keep_nullable": "1", "prefer_column_name_to_alias": "1"}

# Under other values, a query that meets a limit or a dead shard gives some rows and no error.
_LIMITS = ("read", "group_by", "sort", "result", "timeout", "set", "join", "transfer", "distinct")
WHOLE_RESULTS = {
    **{f"{limit}_overflow_mode": "throw" for limit in _LIMITS},
    "read_overflow_mode_leaf": "throw",
    "timeout_overflow_mode_leaf": "throw",
    "skip_unavailable_shards": "0",
    "limit": "0",
    "offset": "0",
}

OTHERS = {
    # Tables that replace or collapse rows when they merge are read as if they had merged.
    "final": "1",
    "allow_experimental_analyzer": "1",
    "use_query_cache": "0",
    # Other replicas do not have the work tables.
    "allow_experimental_parallel_reading_from_replicas": "0",
    # This would regroup the sums that sql/common/rounded.sql makes exact.
    "optimize_arithmetic_operations_in_aggregate_functions": "0",
    "precise_float_parsing": "1",
    "allow_suspicious_low_cardinality_types": "1",
    "output_format_arrow_string_as_string": "1",
    "output_format_arrow_low_cardinality_as_dictionary": "0",
}

# Rows are in their table when an INSERT returns, on any replica, even if they equal earlier ones.
WRITING = {"async_insert": "0", "insert_deduplicate": "0", "select_sequential_consistency": "1"}

# Where every aggregate has a GROUP BY, none is of no rows, and one that may be NULL is slower.
GROUPED = {"aggregate_functions_null_for_empty": "0"}

# For queries whose joins are written in the best order, with the streamed table first.
AS_WRITTEN = {"query_plan_join_swap_table": "false", "query_plan_optimize_join_order_limit": "0"}

# A query of a wide table can be megabytes long. These must be known before it is parsed.
LONG_QUERIES = {
    "max_query_size": str(2**30),
    "max_ast_elements": str(10**8),
    "max_expanded_ast_elements": str(10**8),
}

MEMORY_CAPS = ("max_memory_usage", "max_memory_usage_for_user")
SPILL_THRESHOLDS = ("max_bytes_before_external_group_by", "max_bytes_before_external_sort")

NAMES = (*STANDARD_SQL, *WHOLE_RESULTS, *OTHERS, *WRITING, *LONG_QUERIES)
NAMES += (*AS_WRITTEN, *MEMORY_CAPS, *SPILL_THRESHOLDS, "readonly")
