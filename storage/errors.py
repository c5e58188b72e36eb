"""Errors of storage, split by whose fault they are."""


class StorageError(Exception):
    """The disk failed. What was committed before is whole."""


class Damaged(StorageError):
    """The file was cut short or overwritten in part."""


class Refused(StorageError, ValueError):
    """This file cannot be used as asked, and was left as it is."""
