"""Adapters that let a test see what it was asked, and the replays on which tests build theirs."""

import asyncio
import random

from adapters import NeighborAdapter, Page, TransientError, Unreadable
from adapters.options import Selling as Selling
from adapters.replay.adapter import FILE_OFFER as FILE_OFFER
from adapters.replay.adapter import SERVICE_OFFER as SERVICE_OFFER
from adapters.replay.adapter import LocalAdapter
from adapters.replay.adapter import ReplayAdapter as ReplayAdapter


class Listed(NeighborAdapter):
    """A service that gives exactly these lists, and logs what it is asked."""

    def __init__(self, lists):
        self.lists, self.asked = lists, []

    async def neighbors(self, node, cursor):
        self.asked.append(node)
        if node not in self.lists:
            raise Unreadable
        return Page(self.lists[node])


class Unsteady(LocalAdapter):
    """Answers late and out of order, fails now and then, and adds up what it was asked."""

    def __init__(self, graph, offer, luck, failing=0.2):
        super().__init__(graph, offer)
        self.coin, self.failing, self.billed = random.Random(luck), failing, 0
        self.pages, self.batches = [], []

    async def _serve(self, price):
        self.billed += price
        for _ in range(self.coin.randrange(20)):
            await asyncio.sleep(0)
        if self.coin.random() < self.failing:
            raise TransientError("unlucky")

    async def neighbors(self, node, cursor):
        await self._serve(self.offer.page_price)
        self.pages.append((node, cursor))
        return await super().neighbors(node, cursor)

    async def profiles(self, nodes):
        await self._serve(self.offer.profile_price)
        self.batches.append(nodes)
        return await super().profiles(nodes)
