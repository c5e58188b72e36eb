"""Records, such as posts, as a second phase of any design.

The design first samples accounts. Each then has a lasting random number u, and a size s: its weight
times a power of the count in its profile. Feeds are read in the order of u / s until the budget
ends. With t that ratio for the first feed that is not finished, an account's chance is min(t s, 1).
That is priority sampling (Duffield, Lund and Thorup, 2007). It stays unbiased although long feeds
cost more, since no account's own cost has a say in the t that decides about it.

`ranking.py` gives the order, and `reading.py` the pages of one feed. `suspects.py` doubts
the feeds that come empty, and `weighing.py` weighs them all. `records.py` makes them a sample.
"""
