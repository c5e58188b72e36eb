"""A statistic of a weighted sample, with its interval and its verdict."""
