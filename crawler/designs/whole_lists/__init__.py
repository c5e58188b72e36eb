"""Designs that read each list to its end: plain chains, and the tours of `auto`."""
