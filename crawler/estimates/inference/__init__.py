"""Intervals and doubts. `infer.py` makes all of them."""
