"""One row by its key: through SQLAlchemy, and straight on the driver as `Database.look_up` does."""

import timeit

from sqlalchemy import bindparam, select

from storage.database import Database, compiled
from storage.schema import ids

database = Database.in_memory()
database.put(ids, ((number, f"user{number}") for number in range(100_000)))
statement = select(ids.c.node).where(ids.c.id == bindparam("id"))
sql = compiled(statement)
executed, direct = (
    min(timeit.repeat(call, number=5000))
    for call in (
        lambda: database.value(statement, id="user777"),
        lambda: database.look_up(sql, "user777"),
    )
)
print(f"a look-up through SQLAlchemy takes {executed / direct:.0f} times as long")
