"""Choosing the cheapest request that meets a need, and putting it through the gate."""

from collections.abc import Sequence

from adapters.base import Offer
from crawler.engine.answers import Answers
from crawler.engine.budget import price_of
from crawler.engine.facts import Facts
from crawler.engine.gate import Gate
from crawler.engine.plan import Plan
from crawler.engine.requests import Need, Request
from crawler.engine.territory import Territory
from crawler.engine.views import UncachedView
from crawler.engine.walker import Walker

MET = "met"
UNAFFORDABLE = "unaffordable"


class Shopper:
    def __init__(
        self,
        plan: Plan,
        offer: Offer,
        gate: Gate,
        answers: Answers,
        facts: Facts,
        territory: Territory,
    ) -> None:
        self._plan, self._offer, self._gate = plan, offer, gate
        self._answers, self._store = answers, answers.store
        self._facts, self._territory = facts, territory
        self._under_way: dict[str, list[int]] = {}
        """For each shared request, the nodes that it asks about."""

    def order(self, need: Need, walker: Walker | None = None, keeping: int = 0) -> str:
        """Give the key of a request to wait for, or MET, or UNAFFORDABLE.

        Pass the walker if its step has the need, since without a cache it pays for itself.
        """
        if need.what == "any list":
            need = Need("list", [n for n in need.nodes if not self._store[n].unreadable][:1])
        view = walker.view if walker and isinstance(walker.view, UncachedView) else None
        buyer = (walker.number, walker.moves) if walker and view else None
        nodes = [
            node
            for node in need.nodes
            if self._lacks(need.what, node) or (view and not view.holds(need.what, node))
        ]
        if not nodes:
            return MET
        if not view:
            for key, asked in self._under_way.items():
                if nodes[0] in asked:
                    return key
            busy = {node for asked in self._under_way.values() for node in asked}
            nodes = [node for node in nodes if node not in busy]
        request, nodes = self._cheapest(need.what, nodes, buyer)
        fresh = [
            n for n in nodes if (n not in view.described if view else not self._store[n].charged)
        ]
        if not self.submit(request, 0 if view and request.cursor else len(fresh), keeping):
            return UNAFFORDABLE
        if self._plan.cost_model == "nodes":
            for node in fresh:
                self._store.edit(node).charged = True
        return request.key

    def submit(self, request: Request, new_nodes: int = 0, keeping: int = 0) -> bool:
        retry_price = price_of(request.kind, self._offer, self._plan.cost_model)
        price = new_nodes if self._plan.cost_model == "nodes" else retry_price
        if not self._gate.submit(request, price, retry_price, keeping):
            return False
        if request.buyer is None and request.kind in ("page", "profiles"):
            self._under_way[request.key] = [self._store.number(node_id) for node_id in request.ids]
        return True

    async def receive(self, key: str, walker: Walker | None = None) -> bool:
        """Wait for a request and take in its answer. False if the budget ended before one came."""
        if key not in self._gate.orders:  # Another walker wanted the same, and had its turn first.
            return True
        request, answer = await self._gate.collect(key)
        self._under_way.pop(key, None)
        if answer is None:
            return False
        met = self._answers.admit(request, answer)
        self._territory.make_room()
        for node in met:
            self._facts.forget(node)
        if walker and request.buyer and isinstance(walker.view, UncachedView):
            walker.view.described.update(met)
            walker.view.listed.update(met if request.kind == "page" else ())
        return True

    async def buy(self, need: Need) -> bool:
        """Meet a need now, if the budget allows."""
        while (key := self.order(need)) != MET:
            if key == UNAFFORDABLE or not await self.receive(key):
                return False
        return True

    def open_orders(self) -> Sequence[tuple[str, int]]:
        """For a checkpoint: each request under way, and how many new nodes it was charged for."""
        wanted = (o for o in self._gate.orders.values() if o.request.kind in ("page", "profiles"))
        return [(order.request.key, order.price) for order in wanted]

    def _cheapest(
        self, what: str, nodes: list[int], buyer: tuple[int, int] | None
    ) -> tuple[Request, list[int]]:
        """The next request, and the first of the nodes, which it asks about."""
        if self._profile_answers(what, nodes[0]):
            nodes = nodes[: self._offer.profile_batch]
            if self._plan.cost_model == "nodes" and self._gate.budget.left < len(nodes):
                nodes = nodes[: max(1, int(self._gate.budget.left))]
            return Request("profiles", list(map(self._store.id, nodes)), None, buyer), nodes
        request = Request("page", [self._store.id(nodes[0])], None, buyer)
        if cursor := self._answers.next_cursor(request):
            request = Request("page", request.ids, cursor, buyer)
        return request, nodes[:1]

    def _lacks(self, what: str, node: int) -> bool:
        record = self._store[node]
        if what == "profile":
            if record.attributes is None and record.packed and self._offer.profile_price is None:
                self._store.edit(node).attributes = "{}"
            return record.attributes is None
        return (record.packed if what == "list" else record.degree) is None

    def _profile_answers(self, what: str, node: int) -> bool:
        if what == "list" or self._offer.profile_price is None:
            return False
        if what == "profile":
            return True
        record = self._store[node]
        lacked_degree = record.attributes is not None and record.degree is None
        return self._offer.exact_degrees and not lacked_degree
