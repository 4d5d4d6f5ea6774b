// Only compiled: the declarations take what the package takes, and no more.
import { AbstractLevel } from 'abstract-level'
import { SkipstoneLevel } from 'skipstone-level'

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
