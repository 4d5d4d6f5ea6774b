// Only compiled: the declarations take what the package takes, and no more.
import { AbstractLevel } from 'abstract-level'
import { MemoryBudget, SkipstoneLevel } from 'skipstone-level'

export async function use(): Promise<AbstractLevel<string | Buffer, string, number>> {
  const db = new SkipstoneLevel<string, number>('db', { valueEncoding: 'json', readOnly: false })
  await db.put('a', 1, { ttl: 1000, sync: true })
  await db.batch([{ type: 'put', key: 'b', value: 2, ttl: 1000 }], { sync: true })
  await db.batch().put('c', 3, { ttl: 1000 }).del('a').write({ sync: true })
  await db.clear({ gte: 'a', sync: true })
  await db.put('bytes', (await db.stats()).tableBytes)
  // @ts-expect-error: the values are numbers
  await db.put('d', 'text')
  // @ts-expect-error: a delete does not expire
  await db.del('d', { ttl: 1000 })
  return db
}

export async function useAdditions(
  signal: AbortSignal,
): Promise<AbstractLevel<any, string, string>> {
  const budget = new MemoryBudget(64 << 20)
  const db = new SkipstoneLevel('db', { budget, multithreading: true, lockWait: 1000, signal })
  const stock = db.sublevel<string, number>('stock', { valueEncoding: 'json' })
  const notes = stock.sublevel('notes')
  await notes.put('a', 'b', { ttl: 1000, sync: true })
  await db.batch([{ type: 'del', key: 'a', sublevel: notes, sync: true }])
  await db.batch().del('a', { sublevel: stock, sync: true }).write()
  const sum: number = await db.transaction(async (change) => {
    const count: number | undefined = await change.sublevel(stock).get('apple')
    await change.put('apple', 'sold', { sublevel: notes })
    // @ts-expect-error: the sublevel's values are numbers
    await change.sublevel(stock).put('apple', 'text')
    // @ts-expect-error: a transaction reads its own snapshot
    await change.get('apple', { snapshot: db.snapshot() })
    for await (const [key, value] of change.iterator({ gte: 'a' })) await change.put(value, key)
    return change.add('sold', count)
  })
  const large: bigint = await db.add('sold', 1n, { sync: true })
  const swapped: boolean = await stock.compareAndSwap('apple', sum, undefined)
  for await (const { operations } of stock.changes({ signal }))
    for (const operation of operations) if (operation.type === 'put') operation.value.toFixed()
  await stock.compactRange('a', 'b', { signal, onProgress: ({ done, total }) => done / total })
  await db.backup('new', { since: 'old', signal })
  const [{ keysAtRisk }] = await SkipstoneLevel.repair('db', { signal })
  console.log(large, swapped, keysAtRisk, await db.approximateSize('a', 'b'))
  // @ts-expect-error: a budget is not a number
  await db.open({ budget: 1 })
  return notes
}
