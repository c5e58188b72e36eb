"""The evidence against an estimate, as data. `crawler.report.words.reasons` has the words."""

from typing import Any, NamedTuple


class Doubt(NamedTuple):
    code: str
    facts: tuple[Any, ...] = ()
    """The figures or names that its words need."""

    def about(self, *facts: Any) -> "Doubt":
        return self._replace(facts=facts)


class Unanswerable(Exception):
    """One question cannot be put to this sample."""

    def __init__(self, doubt: Doubt) -> None:
        super().__init__(doubt)
        self.doubt = doubt


# The sample is too thin.
FEW_SAMPLES = Doubt("few_samples")
SMALL_GROUP = Doubt("small_group")
RARE_LABEL = Doubt("rare_label")
FEW_RETURNS = Doubt("few_returns")
FEW_LABELS = Doubt("few_labels")
FEW_DEGREES = Doubt("few_degrees")
FEW_LINKS = Doubt("few_links")
FEW_FEEDS = Doubt("few_feeds")
UNBOUGHT = Doubt("unbought")
NO_SPREAD = Doubt("no_spread")
HEAVY_TAIL = Doubt("heavy_tail")
HEAVY_FEEDS = Doubt("heavy_feeds")
SMALL_STRATUM = Doubt("small_stratum")

# The walk has not done its work.
SHORT_WALKS = Doubt("short_walks")
FIRST_SWEEP = Doubt("first_sweep")
LONG_WAITS = Doubt("long_waits")
DISAGREEMENT = Doubt("disagreement")
FEW_CIRCLES = Doubt("few_circles")
NOT_MIXED = Doubt("not_mixed")
ONE_REGION = Doubt("one_region")
TRAPPED = Doubt("trapped")
HUBS_LEFT_OUT = Doubt("hubs_left_out")
AGAINST_CENSUS = Doubt("against_census")

# A part of the population is left out. The one fact is its share, or None if nothing bounds it.
BEHIND_HUBS = Doubt("behind_hubs")
HIDDEN_COUNTS = Doubt("hidden_counts")
UNREACHED = Doubt("unreached")
UNREACHED_MEMBERS = Doubt("unreached_members")
UNDER_THE_TOTAL = Doubt("under_the_total")
BAD_ANSWERS = Doubt("bad_answers")
UNCONFIRMED_ABSENCES = Doubt("unconfirmed_absences")
LOST_PAGES = Doubt("lost_pages")
NEW_ACCOUNTS = Doubt("new_accounts")
MISSING_SERVERS = Doubt("missing_servers")
UNREAD_FEEDS = Doubt("unread_feeds")
BLANK_LABELS = Doubt("blank_labels")
MISSING_VALUES = Doubt("missing_values")

# The source is not as the weights assume.
FAR_TOTALS = Doubt("far_totals")
ONE_WAY = Doubt("one_way")
CUT_LISTS = Doubt("cut_lists")
COUNTS_TOO_LOW = Doubt("counts_too_low")
HUBS_UNKNOWN = Doubt("hubs_unknown")
SPARSE_POSITIONS = Doubt("sparse_positions")
UNEVEN_DIRECTORY = Doubt("uneven_directory")
EMPTY_DIRECTORY = Doubt("empty_directory")
LONG_FEEDS = Doubt("long_feeds")

# The source has changed under the crawl.
SITTINGS_DISAGREE = Doubt("sittings_disagree")
LOSS_JUMPS = Doubt("loss_jumps")
DIRECTORY_REPLACED = Doubt("directory_replaced")
DIRECTORY_SHIFTED = Doubt("directory_shifted")

# Several polls do not fit together.
OTHER_POPULATION = Doubt("other_population")
OTHER_WINDOW = Doubt("other_window")
SAME_ANSWERS = Doubt("same_answers")
EARLIER_UNRELIABLE = Doubt("earlier_unreliable")
NOT_ASKED_EARLIER = Doubt("not_asked_earlier")
FEW_SERVERS = Doubt("few_servers")
UNSIZED_SERVERS = Doubt("unsized_servers")
UNWEIGHTED_SOURCE = Doubt("unweighted_source")

# The question does not fit.
LARGE_TABLE = Doubt("large_table")
UNFIT_TOTALS = Doubt("unfit_totals")
NO_VALUES = Doubt("no_values")
EMPTY_GROUP = Doubt("empty_group")
NO_QUANTILES = Doubt("no_quantiles")
NOT_NUMBERS = Doubt("not_numbers")
NEGATIVE_VALUES = Doubt("negative_values")
NOT_FINITE = Doubt("not_finite")
NO_VARIETY = Doubt("no_variety")
NO_SUCH_GROUPS = Doubt("no_such_groups")
NOT_COMPARABLE = Doubt("not_comparable")
AMBIGUOUS_DATES = Doubt("ambiguous_dates")
MIXED_DATES = Doubt("mixed_dates")
MIXED_VALUES = Doubt("mixed_values")
MAYBE_DATES = Doubt("maybe_dates")
NO_CONDITION = Doubt("no_condition")
LOOKS_LIKE_SYNTAX = Doubt("looks_like_syntax")
DIVIDED_TWICE = Doubt("divided_twice")
FUNCTION_FAILED = Doubt("function_failed")
APART = Doubt("subsamples_apart")
UNDIRECTED = Doubt("undirected")
NOT_MEASURED = Doubt("not_measured")

# Notes, which make no answer unreliable.
ALLOWED_FOR = Doubt("allowed_for")
ODD_VALUES = Doubt("odd_values")
UNDECLARED_LAW = Doubt("undeclared_law")
LONGER_LISTS = Doubt("longer_lists")
LARGEST_UNLISTED = Doubt("largest_unlisted")
DEGREES_FROM_COUNTS = Doubt("degrees_from_counts")
