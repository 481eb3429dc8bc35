"""Every number that was chosen by its results, and not derived. The papers' rules need none.

`scripts/benchmark ablation` takes each out in turn. Numbers that only affect speed or memory stand
beside their code, and those that a user can set are in `miners/shared/cutoffs.py`.
"""

# When to adjust for basket size.

# The pairs among this many items are enough to tell whether all go together.
ITEMS_PROBED = 32
# A pair leans together if its odds ratio is above this.
LEANING_ODDS = 1.1
# A few clusters of linked items also make sizes vary, and adjusting for those would blur the very
# links that are sought. The fewer the items, the more one cluster can look like all. So MOST_PAIRS
# leaning together settle it from MANY_ITEMS on. From FEWEST_ITEMS, adjusting is tried on the probe.
# Fewer items are adjusted only for want of the empty baskets, and get a warning.
MANY_ITEMS = 20
MOST_PAIRS = 0.6
FEWEST_ITEMS = 8
# Size accounts for the dependent pairs if it removes so many for each that it leaves. In networks
# of causes it removes fewer than it leaves.
REMOVED_FOR_EACH_LEFT = 2
# The share of empty baskets whose absence matters.
# Leaving out this share of the baskets lowers every lift by as much, which a large table shows.
LEAST_SHARE_EMPTY = 0.02

# How to adjust for it.

# A basket's rest size is its size less the tested items.
# Across a range of rest sizes, the appetite grows by this factor. Wider ones leave links.
SIZE_RATIO = 1.5
# The largest baskets, too few to compare among themselves, share the last range.
LAST_RANGE_SHARE = 0.005
# Rest size measures a shopper's appetite roughly, and leaves a φ of 0.01 or so between all items.
MIN_PHI_BY_SIZE = 0.02

# A context column with more values than this names customers, and not stores or channels.
MOST_STORES = 50
# A customer with more baskets than the next so many together may be a code for strangers.
NEXT_CUSTOMERS = 10

# The support that `mine` chooses for its rules and reversals.

# No finding rests on fewer rows. It is Cochran's least expected cell.
ENOUGH_ROWS = 5
# Trying a set costs about as much as a line costs the search for links, so each of the two tables
# takes a fraction of that search's time. The least budget takes a fraction of a second.
SETS_FOR_EACH_LINE = 0.4
LEAST_SET_BUDGET = 50_000

# When one item follows another.

# Its first sale is within this share of the source's days from the other's last, as old stock
# lingers and shelves stand empty.
HANDOVER_SHARE = 0.05
# A name is like another if they share so many of their words. Fewer only tell the kind of goods.
SUCCESSOR_NAME_SHARE = 0.5

# When a link between items is explained.

# Rare items have a small φ however tightly they are tied. So an effect is negligible only if the
# count is also within this share of what chance gives.
NEGLIGIBLE_EXCESS = 0.25
# The χ² that a link must keep, were it direct, for its absence to mean something.
LEAST_POWER = 9.0
# Given items that leave less of a link's variance than this all but determine one of its ends.
LEAST_VARIANCE_KEPT = 0.02
# Adjusted tests have no bound from pair counts. There, an item can account for a link only if
# the product of its φ with the two ends is at least this share of the link.
LEAST_EXPLAINED_SHARE = 0.3
# The most items that may explain a link together. Each one more doubles the counts.
EXPLAINERS = 4
# Those explainers are chosen among this many common neighbours of the link's ends.
SHORTLIST = 12
# A neighbour must account for this share of the link. Most account for less, and only cost time.
LEAST_SHORTLISTED_SHARE = 0.01
# A further explainer must keep this share of its variance, given those already chosen.
LEAST_EXPLAINER_VARIANCE = 0.1
# A link is counted with its explainers only if, going by pairs, they leave at most this share.
MOST_LEFT_BY_EXPLAINERS = 0.6

# When two items have a common effect.

# Were the middle a link in a chain, the ends would have a φ of about the product of the legs. So
# their own φ must be within so many standard errors of zero, or else this share of that product.
INSIGNIFICANT_Z = 2.0
CHAIN_SHARE = 0.1
# Adjusting for basket size leaves a little φ between any two items.
CHAIN_SHARE_BY_SIZE = 0.4
# A path can tell a chain from a common effect if that product is so many standard errors from zero.
TELLING_Z = 3.0
# In log-likelihood: by how much its ends must fit two causes better than two alternatives for a
# path to give directions, and by how much worse for them to be reported as alternatives.
LEAD_OF_CAUSES = 1.0
LEAD_OF_ALTERNATIVES = 3.0
# A path less likely than this to pass in a new sample cannot sway a direction's stability.
LEAST_PATH_CHANCE = 0.01
# A direction gives way only to one whose best χ² is this many times its own.
OVERWHELMING = 20
# A Y says more than a common effect does, so it is cited unless it is this much less stable.
Y_PREFERENCE = 0.1

# How finely a number is counted.

# The most bins of a number in the graph of columns. Fewer hold it fixed less well.
FINE_BINS = 64

# Columns that say the same thing.

# The chance, over all pairs of flags, of taking two that never met by luck for dummies.
DUMMIES_BY_CHANCE = 0.05
# A function's table is so many standard deviations from independence.
FUNCTION_Z = 6.0

# The score's search for a graph of columns.

# A partner's G² is so many standard deviations above chance.
PARTNER_Z = 3.0
# A column's first candidates are its surest partners. Later it tries so many more.
FIRST_PARTNERS = 6
FURTHER_PARTNERS = 24
# The choices for BDeu's equivalent sample size, for each context. A larger one invents links.
PRIORS = (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)
# The parents of the families by which it is chosen. Two are typical of the graph's own.
TRIAL_PARENTS = 2
# A family with fewer baskets than this for each cell is too thin to score.
LEAST_BASKETS_IN_CELL = 2

# The tests of that graph.

# A cell that expects fewer rows adds its exact share to the mean of G², and not that of a series.
THIN_CELL = 4
# A dependence below this φ is no evidence against a pattern, however large the table.
NEGLIGIBLE_COLUMN_PHI = 0.01
# The p at which a test overrules the score's claim that two columns can be separated.
SURE_P = 1e-6
# So many further partners are tried as parents that the score could not afford, and kept from this
# φ on. Weaker remnants mostly come from a hidden cause, or from a wrong order.
COMPLETING_PARTNERS = 8
LEAST_COMPLETING_PHI = 0.05
# The most common neighbours that are left out together in the search for a separating set.
MOST_LEFT_OUT = 2
# What is left of a link between two effects of a hidden cause is mostly less than this φ. Numbers
# measure that cause better than categories do, and leave a larger correlation.
REMNANT_PHI = 0.15
REMNANT_CORRELATION = 0.4
# In standard errors: the lead that confirms a collider of the score's, and that overrules it.
CONFIRMING_LEAD = 1.0
OVERRULING_LEAD = 2.0
# Beyond this lead, a collider that is not confirmed still casts doubt on the opposite arrow.
LEANING_LEAD = 0.0

# Tables with numbers.
# The search starts with so many candidate parents for each column.
FIRST_ADDITIVE_PARTNERS = 24
# It starts again this many times over the square of the columns, which keeps the added time small.
RESTARTED_PAIRS = 1500
# A number enters a regression as a spline of at most so many features.
MOST_SPLINE_FEATURES = 6
# Bins and splines hold a number fixed only roughly. So this share of its variance is treated as
# noise, and what others leave of it counts only as far as it stands out from that.
BINNING_NOISE = 0.02
# Given columns that leave a smaller share of signal than this, beside that noise, all but fix it.
LEAST_SIGNAL = 0.2
# A link with a smaller partial correlation is mostly the model's own misfit.
NEGLIGIBLE_CORRELATION = 0.03
# Only stronger ones than this have a say in the order of the columns.
LEAST_ORDERING_CORRELATION = 0.1
# The fits within strata have so many rows for each parameter, and at most so many parameters.
ROWS_FOR_PARAMETER = 10
MOST_LOCAL_PARAMETERS = 8000
# Strata are no finer than bins, so they leave up to this share of a misfit's correlation.
LEFT_OF_MISFIT = 0.1
# The fits use a sample of at most so many rows, which is enough to show the least φ that counts.
MOST_CHECKED_ROWS = 500_000
# A search first tries so many rows, and is content if the correlation is so many standard errors.
FIRST_CHECKED_ROWS = 100_000
CHECKED_Z = 6.0
# Fewer rows are enough for a correlation that keeps so many standard errors in them. No misfit is
# that large, and most checks are of such links.
FEWEST_CHECKED_ROWS = 10_000
STRONG_Z = 15.0
# A category is taken for bands of a number only if its values have so many fine bins each.
BINS_IN_BAND = 2
# A formula is looked for where other numbers leave less than this share of a number's variance.
SUSPECT_SHARE_LEFT = 0.3
# A price list may leave this share of the variance of a number's ranks, which do not add up.
RANKS_LEFT = 0.25
# Two columns are called independent only if their correlation is surely below this.
MOST_IF_INDEPENDENT = 0.2
# A dependence is explained only if surely no more than this share of its correlation is left.
MOST_LEFT_IF_EXPLAINED = 0.5

# Effects.

# A number's curve has about rows ** KNOTS_POWER features. Too few leave some of its confounding.
KNOTS_POWER = 0.25
# A single value with this share of the rows, such as zero, may lie off the number's curve.
SPIKE_SHARE = 0.05
# Speaking for more rows may multiply the variance of an effect by this much.
OVERLAP_VARIANCE = 2.0
# With like rows for less than this share of the rarer side, a figure would be about oddities.
LEAST_COMPARED = 0.03
# Rows are matched exactly if nearly all lie in strata that expect so many rows of the rarer side.
THICK_STRATUM = 5
# A band of the propensity score is this over √(rows of the rarer side) standard deviations wide.
BAND_WIDTH = 6.0
# A column is a leak if it gives this share of the variance of a number, or of a flag; or if the
# outcome gives the first share of the column's.
LEAK_OF_NUMBER = 0.95
LEAK_OF_FLAG = 0.7
# A column that gives this share of a cause, or the cause of it, cannot be held fixed beside it.
COPY_OF_CAUSE = 0.98
# A driver is set aside if the other drivers give this share of what it says about the outcome.
REDUNDANT_DRIVER = 0.95
# From this share on, a held column is no fair measure of a missing cause by itself.
MASKED_BENCHMARK = 0.8
# A column with no link to the outcome is a driver if it explains this share of what those leave.
MISSED_DRIVER = 0.05
