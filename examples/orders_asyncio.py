"""Takes orders in asyncio tasks, and follows their commits in another task.

    python3 orders_asyncio.py DIRECTORY

Gets and small writes usually take microseconds, so the event loop makes them itself. Whatever
syncs, waits or does much work goes to a thread.
"""

import asyncio
import sys

import skipstone


def reserve(change: skipstone.Writer, customer: int) -> bool:
    """Take one apple from the stock, if any is left."""
    if int(change[b"stock/apple"]) == 0:
        return False
    change.add(b"stock/apple", -1)
    change[b"order/%04d" % customer] = b"apple"
    return True


async def order(db: skipstone.Database, customer: int) -> bool:
    def commit() -> bool:
        return db.transact(lambda change: reserve(change, customer), sync=True)

    return await asyncio.to_thread(commit)


async def await_sellout(feed: skipstone.Feed) -> None:
    while True:
        # Cancelling a task does not stop its thread, so each wait is short.
        commit = await asyncio.to_thread(feed.read, 0.5)
        if commit is not None and skipstone.Put(b"stock/apple", b"0") in commit.writes:
            return


async def main(path: str) -> None:
    db = await asyncio.to_thread(skipstone.open, path, wait=10)
    try:
        db[b"stock/apple"] = b"12"
        feed = db.feed()
        feed.snapshot()[0].close()  # the feed now starts at the next commit
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(await_sellout(feed))
            orders = [tasks.create_task(order(db, customer)) for customer in range(20)]
        print(sum(task.result() for task in orders), "sold,", int(db[b"stock/apple"]), "left")
    finally:
        await asyncio.to_thread(db.close)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
