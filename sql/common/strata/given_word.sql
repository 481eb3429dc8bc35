-- The members that agree with a condition on the i-th given item, whose `flag` is 2^i.
CASE WHEN @bit_and(conditions.number, {flag}) > 0 THEN given{i} ELSE @bit_not(given{i}) END
