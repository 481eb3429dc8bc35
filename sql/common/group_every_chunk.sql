-- In: as group_live_chunks, and which chunks. Out: a row for each request and each of those.
SELECT requests.request, grp, weight, in0, in1, in2, {tested}{given}
FROM (SELECT * FROM {chunks} AS chunks WHERE {groups}) AS chunks
CROSS JOIN {requests} AS requests
{joins}
