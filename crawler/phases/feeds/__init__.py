"""Records, such as posts, as a second phase of any design.

The design first samples accounts. Feeds are then read by priority sampling, until the budget ends.
An account's size is its weight times a power of the count in its profile. The draw stays unbiased
although long feeds cost more, since no account's own cost has a say in the threshold for it.

`ranking.py` gives the order, and `reading.py` the pages of one feed. `suspects.py` doubts
the feeds that come empty, and `weighing.py` weighs them all. `records.py` makes them a sample.
"""
