"""Samples, profiles and graphs as files for other programs."""
