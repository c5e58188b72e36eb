"""The words for each doubt and note: what is wrong, and what to do."""

from dataclasses import replace

from crawler import doubts
from crawler.doubts import Doubt
from crawler.estimates.estimate import Estimate, throughout
from crawler.estimates.inference.infer import MIN_CARRIERS
from crawler.questions.conditions import no_condition
from crawler.report.words.wording import period

RAISE = "Raise the budget"
_BUY_MORE = "Resume the crawl with this --estimate and a larger budget."
_DATE_ORDER = "Report with --date-order dmy or --date-order mdy."
_GAPS = {
    doubts.BEHIND_HUBS: (
        "hubs and the accounts that link only to them",
        "Draw from a directory or from --ids, if you can. To ask only about the accounts that can "
        "be reached without passing a hub, crawl with --max-pages.",
    ),
    doubts.HIDDEN_COUNTS: (
        "accounts whose profiles hide their counts",
        "Crawl with --lists whole.",
    ),
    doubts.UNREACHED: (
        "accounts that no links lead to from the start",
        "Draw from a directory or from --ids; a file needs only a budget for all its accounts. To "
        "ask only about those that can be reached, crawl with --lists whole.",
    ),
    doubts.UNREACHED_MEMBERS: (
        "members of the group that can be reached only through outsiders",
        "Crawl without --within, and ask with `where`. To ask only about the members that can be "
        "reached through members, add --lists sampled or --lists whole.",
    ),
    doubts.UNDER_THE_TOTAL: (
        "accounts that the service counts in its total, and that were not found among its numbers",
        "They may be hidden, or lie behind a long gap. If you have all ids, pass them as --ids.",
    ),
    doubts.BAD_ANSWERS: (
        "accounts about which an answer could not be used",
        "Run `graphpoll check`, and mend the description.",
    ),
    doubts.UNCONFIRMED_ABSENCES: (
        "accounts that only a cache said to be gone",
        "Crawl afresh with --reuse when the service itself answers.",
    ),
    doubts.LOST_PAGES: (
        "the accounts on pages of the directory that could not be had",
        "Crawl afresh with --reuse when the service has mended them.",
    ),
    doubts.NEW_ACCOUNTS: (
        "the accounts that have joined since it began",
        "Resume the crawl with a larger budget.",
    ),
    doubts.MISSING_SERVERS: (
        "the accounts of missing servers",
        "Resume the crawl when they answer, give their sizes in the file, or take them out of it.",
    ),
    doubts.UNREAD_FEEDS: (
        "feeds that could not be read to their end",
        "Resume the crawl with a larger budget when the service answers, or crawl afresh.",
    ),
    doubts.BLANK_LABELS: (
        "rows that have no label",
        "Fill them in, and pass the files of all draws.",
    ),
    doubts.MISSING_VALUES: (
        "those that have no value",
        "To ask about the others alone, add `where has(NAME)`.",
    ),
    doubts.FEW_DEGREES: ("sources of which too few lists were read", _BUY_MORE),
    doubts.FEW_LINKS: ("sources of which too few links were read", _BUY_MORE),
    doubts.FEW_FEEDS: ("sources of which too few feeds were read", _BUY_MORE),
}
"""For each cause of a gap: what is left out, and the remedy."""

_WORDS = {
    doubts.FEW_SAMPLES: "There are too few independent samples. {more}.",
    doubts.SMALL_GROUP: (
        "The sample has too few accounts of this group. {more}, or widen the group."
    ),
    doubts.RARE_LABEL: "{0} of the accounts sampled {1} this label. {more}, or check it.",
    doubts.FEW_RETURNS: (
        "The walk has hardly met its own trail yet, and size is told by that. {more}."
    ),
    doubts.FEW_LABELS: "There are too few labels. Draw more with `graphpoll sample`.",
    doubts.FEW_DEGREES: (
        f"Degree needs the lists of a subsample, and too few were bought. {_BUY_MORE}"
    ),
    doubts.FEW_LINKS: f"This needs a subsample of links, and too few were bought. {_BUY_MORE}",
    doubts.FEW_FEEDS: (
        "Too few accounts' records have been read. They are bought after the accounts, for a crawl "
        "that asks about them. Resume it with this --estimate and a larger budget."
    ),
    doubts.LONG_FEEDS: (
        "{0:.0%} of the records are in feeds too long to read, whose older pages were taken to be "
        "like the newer ones. Raise the budget, or crawl afresh with a shorter --since."
    ),
    doubts.APART: (
        "This question needs two subsamples that do not overlap with known chances: labels at both "
        "ends of a link, posts and degree, or labels that were drawn before the sample grew. Ask "
        "about each apart; or in the last case, draw further labels with `graphpoll sample`."
    ),
    doubts.UNBOUGHT: (
        "For {0} of the sample, the crawl did not buy what this question needs. "
        "Resume it with this --estimate and a larger budget."
    ),
    doubts.NO_SPREAD: (
        "Every sample gave the same value, so no interval can be given. "
        "Either nearly all accounts are alike in this, or the question is not the one meant."
    ),
    doubts.HEAVY_TAIL: (
        "A few huge values hold much of the total, so larger ones were probably missed. "
        "Ask for a median or a share instead. For a count of followers, a directory poll "
        "finds the largest accounts, if it is crawled or resumed with this --estimate."
    ),
    doubts.HEAVY_FEEDS: (
        "A few accounts wrote much of what was read, so busier ones were probably missed. {more}, "
        "or ask for a share of the accounts, such as those that wrote any."
    ),
    doubts.SMALL_STRATUM: (
        "A few huge values hold much of the total, and the search for the largest accounts has "
        "read too few lists to be sure of having them all. {more}."
    ),
    doubts.SHORT_WALKS: (
        "Each walker has taken too few steps to leave the start behind and finish its tours. "
        "{more}, or crawl afresh with fewer --walkers."
    ),
    doubts.FIRST_SWEEP: (
        "This self-repellent walk is still in its first sweeps of the graph, where it favours well "
        "connected accounts by far more than the interval shows. Use --walker auto in a new "
        "crawl. To keep an hdt-* walk, give the new crawl --counts-by and an attribute."
    ),
    doubts.UNDECLARED_LAW: (
        "The weights take it that your own walk visits accounts as the target says. If it does "
        "not, the answers are wrong: test it with check_walk, and declare its log_stationary."
    ),
    doubts.LONG_WAITS: (
        "This kind of walk seldom steps on a hub, and the crawl is too short for the hubs that it "
        "has met. So it misses the accounts that link only to them. Use --walker auto in a new "
        "crawl."
    ),
    doubts.DISAGREEMENT: (
        "Walkers, starts, or earlier and later parts of the crawl disagree: the network has "
        "regions that the crawl has not weighed fairly yet. {more}."
    ),
    doubts.FEW_CIRCLES: (
        "The crawl has seen only a few tight-knit circles. Such circles hang on narrow bridges, so "
        "others, unlike these, may not have been reached. {more}, and crawl from another --start "
        "too."
    ),
    doubts.NOT_MIXED: (
        "The crawl falls into regions with hardly a link between them, so it cannot tell how much "
        "each weighs, or how many more there are. {more}, or crawl from several --start far apart."
    ),
    doubts.ONE_REGION: (
        "Nearly all the accounts read link to the same few, so the crawl may not have left their "
        "surroundings. Crawl from several --start far apart."
    ),
    doubts.TRAPPED: (
        "The walk stopped finding new accounts although it had seen more. "
        "Use --walker auto in a new crawl, or another --start."
    ),
    doubts.HUBS_LEFT_OUT: (
        "This walk leaves out the accounts with the longest lists, and the {0:,} that it met would "
        "change this answer. A larger budget will not bring them in: crawl with more --max-pages, "
        "or draw from a directory if the service has one."
    ),
    doubts.AGAINST_CENSUS: (
        "The whole network has been read, and its true value lies outside this walk's interval. "
        "Crawl without --steps to get the exact answer."
    ),
    doubts.ONE_WAY: (
        "Links are listed at one end only, and the weights assume both. Check that the source "
        "gives whole lists, and for follows both directions."
    ),
    doubts.CUT_LISTS: (
        "The longest lists end long before their profiles say, so the source cuts them off. "
        "Use one that gives whole lists."
    ),
    doubts.COUNTS_TOO_LOW: (
        "Many lists are longer than their profiles' counts, and the weights assume that none is. "
        "Crawl with --lists whole."
    ),
    doubts.HUBS_UNKNOWN: (
        "Some accounts of the sample have lists too long to read, and the source gives no counts, "
        "so their degree is unknown. Crawl with more --max-pages, or ask for a median or a share."
    ),
    doubts.SPARSE_POSITIONS: (
        "The directory's positions are sparse, so a range that was not read can hide a burst of "
        "any number of accounts. Reading all of it takes about {0:,} pages. Resume the crawl with "
        "--budget {1:,} or more, and it does."
    ),
    doubts.UNEVEN_DIRECTORY: (
        "The crawl stopped because the directory cannot be sampled evenly, so what it drew before "
        "may not be even either. Check the directory's address, or walk from a --start."
    ),
    doubts.SITTINGS_DISAGREE: (
        "What was bought {0} disagrees with what was bought {1}, so the service has changed "
        "between them, and the answer holds for neither time. Crawl afresh, without --reuse."
    ),
    doubts.LOSS_JUMPS: (
        "The share of listed accounts that could not be read was {0:.0%} in one part of the crawl "
        "and {1:.0%} in another. The service lost accounts meanwhile, or withheld them. Crawl "
        "afresh when it is steady."
    ),
    doubts.DIRECTORY_REPLACED: (
        "The directory was replaced by another between two sittings, and the sample is of the "
        "former. Resume with that one as --directory-url, or crawl afresh."
    ),
    doubts.DIRECTORY_SHIFTED: (
        "Accounts moved between the directory's pages while it was read, so some were missed. "
        "Crawl afresh with --reuse, in one sitting."
    ),
    doubts.FAR_TOTALS: (
        "The known totals put {0} at {1}, and the sample puts it at {2}. That is more than chance, "
        "so they are probably of another population or another time. Check them, or leave them out."
    ),
    doubts.UNFIT_TOTALS: "The known totals {0}.",
    doubts.LARGE_TABLE: (
        "This table would have {0:,} rows and {1:,} columns, and may have {2:,} cells. Name some "
        "values with `where`, or use bands or longer periods."
    ),
    doubts.NO_VALUES: "No account in the sample has a value for this. Check the name.",
    doubts.EMPTY_GROUP: "No account in the sample is in this group. Check the condition.",
    doubts.NO_QUANTILES: (
        "These values are text, and have no quantiles. Ask for a breakdown, as ATTR=*."
    ),
    doubts.NOT_NUMBERS: (
        "These values are text, and this needs numbers. Name one of them, as ATTR=VALUE."
    ),
    doubts.NEGATIVE_VALUES: (
        "Some values are negative, and this needs shares of a total. Leave those out with `where`."
    ),
    doubts.NOT_FINITE: (
        "This has no finite value in the sample: a divisor is 0, or the values are too large. "
        "Check the question."
    ),
    doubts.NO_VARIETY: (
        "The linked accounts of the sample do not differ in this. Check the question."
    ),
    doubts.NO_SUCH_GROUPS: "The values of {0} have no {1}. Check the question.",
    doubts.NOT_COMPARABLE: (
        "The values of {0}, such as {1!r:.42}, cannot be compared with {2}. Check the question."
    ),
    doubts.AMBIGUOUS_DATES: (
        "The dates of {0}, such as {1!r:.42}, could begin with the day or with the month. "
        + _DATE_ORDER
    ),
    doubts.MIXED_DATES: "The dates of {0}, such as {1!r:.42}, mix both orders. " + _DATE_ORDER,
    doubts.EMPTY_DIRECTORY: "The directory lists no account. Check its address.",
    doubts.OTHER_POPULATION: (
        "The two polls differ in {0}, so they cover different accounts, and a difference need not "
        "be a change. Make a new wave with `graphpoll repeat`."
    ),
    doubts.OTHER_WINDOW: (
        "The polls' windows of time differ in length. Crawl them with the same --since."
    ),
    doubts.SAME_ANSWERS: (
        "One poll reused the answers of an earlier one, which hides what has changed. Make a new "
        "wave with `graphpoll repeat`."
    ),
    doubts.EARLIER_UNRELIABLE: (
        "The earlier poll's answer is unreliable. `graphpoll report` on that poll says why."
    ),
    doubts.NOT_ASKED_EARLIER: (
        "The earlier poll has no values of {0}. Labels belong to one wave: report with those that "
        "were given to the earlier one as --against-labels."
    ),
    doubts.FEW_SERVERS: (
        "One server that was drawn by chance holds much of the answer's weight. {more}, or give "
        "each server's size in the file."
    ),
    doubts.UNSIZED_SERVERS: (
        "Servers were drawn without their sizes, and the largest were probably missed. Give each "
        "server's size in the file, and crawl afresh."
    ),
    doubts.UNWEIGHTED_SOURCE: (
        "The poll of {0} cannot tell its number of accounts or lacks what this question needs, so "
        "it has no weight in the pool. Resume it with this --estimate, or ask by source."
    ),
    doubts.MIXED_VALUES: (
        "The values of {0} are numbers or flags, but for too many like {1!r:.42} to pass over. To "
        "take them all as text, report with --text {0}."
    ),
    doubts.MAYBE_DATES: (
        "The values of {0}, such as {1:g}, may be a spreadsheet's dates. If so, give a whole date, "
        "as {2}-01-01. If not, write {2}.0."
    ),
    doubts.ODD_VALUES: "In {0}, {1} was read as a missing value.",
    doubts.LOOKS_LIKE_SYNTAX: "{0}",
    doubts.DIVIDED_TWICE: "A breakdown cannot be divided again. Ask for one value, by groups.",
    doubts.FUNCTION_FAILED: "The function failed: {0}. Mend it, and ask again.",
    doubts.UNDIRECTED: (
        "The links of this source have no direction. Crawl a replay with --directed."
    ),
    doubts.NOT_MEASURED: (
        "This way of sampling cannot tell that. Crawl from a --start, with --lists whole."
    ),
    doubts.LONGER_LISTS: (
        "{0:,} of the {1:,} times that a list's end was seen, it was longer than its profile's "
        "count. Entries beyond a count cannot be drawn."
    ),
    doubts.LARGEST_UNLISTED: (
        "Too few of the largest accounts that were found are on the directory's pages, so it seems "
        "not to list them all. They are left out, and the answers rest on the draws alone."
    ),
    doubts.DEGREES_FROM_COUNTS: (
        "Degree comes from the whole lists of {0:,} accounts of the sample. Lists of over {1} "
        "pages, or far longer than those, were not read: their length is taken from their counts, "
        "less the share of mutual and missing follows in the longest that were."
    ),
}


def in_words(doubt: Doubt, more: str = RAISE) -> str:
    """`more` is the advice that will bring more samples."""
    facts = doubt.facts
    if facts and Doubt(doubt.code) in _GAPS:
        what, remedy = _GAPS[Doubt(doubt.code)]
        amount = (
            "Nothing shows how much that is"
            if facts[0] is None
            else f"That is up to {facts[0]:.0%}"
        )
        return f"The poll leaves out {what}. {amount}, and they may differ from the rest. {remedy}"
    if doubt.code == doubts.ALLOWED_FOR.code:
        what, remedy = _GAPS[Doubt(facts[0])]
        return f"The poll leaves out {what}. The intervals allow for that. {remedy}"
    if doubt.code == doubts.NO_CONDITION.code:
        return no_condition(*facts)
    if doubt.code == doubts.RARE_LABEL.code:
        count, have = facts
        facts = f"Under {MIN_CARRIERS}" if count else "None", "have" if have else "lack"
    elif doubt.code == doubts.UNBOUGHT.code:
        facts = (f"{facts[0]:.0%}" if facts[0] >= 0.01 else "under 1%",)
    elif doubt.code == doubts.SITTINGS_DISAGREE.code:
        facts = period(*facts[:2]), period(*facts[2:])
    return _WORDS[Doubt(doubt.code)].format(*facts, more=more)


def left_out_by(code: str) -> str:
    return _GAPS[Doubt(code)][0]


def with_reasons(estimate: Estimate, more: str = RAISE) -> Estimate:
    def explain(each: Estimate) -> Estimate:
        return replace(each, reasons=tuple(in_words(doubt, more) for doubt in each.doubts))

    return throughout(estimate, explain)
