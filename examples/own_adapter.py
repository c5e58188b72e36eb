"""An adapter in twenty lines: the numbers to 5,000, each linked to its multiples and divisors."""

from graphpoll import NeighborAdapter, Offer, Page, Unreadable, crawl_sync


class Divisors(NeighborAdapter):
    offer = Offer(page_price=1, page_size=100)

    async def neighbors(self, node, cursor):
        if not (node.isdecimal() and 2 <= (n := int(node)) <= 5000):
            raise Unreadable("gone")
        linked = [str(m) for m in range(2, 5001) if m != n and (m % n == 0 or n % m == 0)]
        first = int(cursor or 0)
        last = first + self.offer.page_size
        return Page(linked[first:last], cursor=str(last) if last < len(linked) else None)


print(crawl_sync(Divisors(), start="12", budget=800, estimates=["degree", "size"], seed=1))
