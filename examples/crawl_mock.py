"""Crawl the mock social API under a budget, then continue with a larger one."""

import asyncio

from graphpoll import crawl, resume


async def main():
    first = await crawl("mock", budget=500, estimates=["degree", "bot", "age>=40"], seed=1)
    print(first)

    second = await resume(first.database, budget=1500)
    bots = second.estimates["bot"]
    print(f"\nAfter {second.cost.spent} requests, {bots.low:.1%} to {bots.high:.1%} are bots.")

    # New questions cost nothing, and may be any function of a profile.
    def busy_bot(profile):
        return profile.attributes["bot"] and profile.degree >= 10

    print(f"Busy bots: {second.ask(busy_bot)['busy_bot'].value:.1%}")


asyncio.run(main())
