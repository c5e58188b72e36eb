"""The queries of a description give what JMESPath's own interpreter gives."""

import random

import jmespath
from jmespath.exceptions import JMESPathTypeError

from adapters.http.queries import Query

LEAVES = [None, False, True, 0, 0.0, 1, "", "a", [], {}, [{"a": 1}, {"b": 0}]]
FORMS = ["{} || {}", "{} && {}", "({}).a", "({}).b.a", "!({})", "({})[?a]", "length({})"]


def some_value(rng, depth):
    if depth == 0 or rng.random() < 0.3:
        return rng.choice(LEAVES)
    return {name: some_value(rng, depth - 1) for name in rng.sample("ab", rng.randint(1, 2))}


def some_expression(rng, depth):
    if depth == 0 or rng.random() < 0.2:
        return rng.choice(["a", "b", "@", "a.b", "a[?a]"])
    return rng.choice(FORMS).format(*(some_expression(rng, depth - 1) for _ in range(2)))


def test_any_query_agrees_with_the_interpreter():
    rng = random.Random(1)
    for _ in range(3000):
        text, data = some_expression(rng, 3), some_value(rng, 3)
        try:
            expected = jmespath.search(text, data)
        except JMESPathTypeError:
            expected = None
        assert repr(Query(text)(data)) == repr(expected), (text, data)
