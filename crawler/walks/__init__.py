"""Walks: plain functions of a view, with no I/O. These names are all that a new one needs."""

from crawler.walks.catalogue import Walk, hdt
from crawler.walks.target import accepts, log_ratio, log_target
from crawler.walks.view import View, any_of

__all__ = ["View", "Walk", "accepts", "any_of", "hdt", "log_ratio", "log_target"]
