"""The tables. A change here needs a new `VERSION` and a migration from the last one."""

from sqlalchemy import Boolean, Column, Float, Integer, LargeBinary, MetaData, Table, Text

VERSION = 4
APPLICATION_ID = int.from_bytes(b"gpol")

metadata = MetaData()

facts = Table(
    "facts",
    metadata,
    Column("name", Text, primary_key=True),
    Column("value", Text, nullable=False),
)

ids = Table(
    "ids",
    metadata,
    Column("node", Integer, primary_key=True, autoincrement=False),
    Column("id", Text, nullable=False, unique=True),
)

nodes = Table(
    "nodes",
    metadata,
    Column("node", Integer, primary_key=True, autoincrement=False),
    Column("degree", Integer),
    Column("unreadable", Text),
    Column("charged", Boolean, nullable=False),
    Column("attributes", Text),
    Column("neighbors", LargeBinary),
    Column("following", Integer),
    Column("followers", Integer),
    Column("follows", Integer),
    Column("returned", Integer),
    Column("omitted", Integer),
    Column("profile_bought", Float),
    Column("list_bought", Float),
    Column("listed", Text),
)

pages = Table(
    "pages",
    metadata,
    Column("name", Text, primary_key=True),
    Column("content", Text, nullable=False),
    Column("bought", Float),
)

ledger = Table(
    "ledger",
    metadata,
    Column("number", Integer, primary_key=True),
    Column("time", Float, nullable=False),
    Column("kind", Text, nullable=False),
    Column("price", Integer, nullable=False),
    Column("retry", Boolean, nullable=False),
    Column("paging", Boolean, nullable=False),
)

inbox = Table(
    "inbox",
    metadata,
    Column("request", Text, primary_key=True),
    Column("response", Text, nullable=False),
    Column("bought", Float),
)

sequences = Table(
    "sequences",
    metadata,
    Column("name", Text, primary_key=True),
    Column("first", Integer, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

counts = Table(
    "counts",
    metadata,
    Column("walker", Integer, primary_key=True),
    Column("node", Integer, primary_key=True),
    Column("visits", Integer, nullable=False),
    Column("recency", Integer, nullable=False),
    sqlite_with_rowid=False,
)
