'use strict'

const assert = require('node:assert/strict')
const { test } = require('node:test')
const { open } = require('./databases')

const nextOperations = async (feed) => (await feed.next()).value.operations

test('a feed gives each commit after its call, decoded', async (t) => {
  const db = await open(t, { valueEncoding: 'json' })
  db.put('before', 0)
  const feed = db.changes()
  db.batch([
    { type: 'put', key: '', value: { a: 1 } },
    { type: 'del', key: 'b' },
  ])
  db.put('c', 2, { ttl: 3600_000 })
  db.clear({ gte: 'x', lt: 'y' })
  db.transaction((change) => change.add('n'))
  assert.deepEqual(await nextOperations(feed), [
    { type: 'put', key: '', value: { a: 1 } },
    { type: 'del', key: 'b' },
  ])
  assert.ok((await nextOperations(feed))[0].expiresAt > Date.now())
  assert.deepEqual(await nextOperations(feed), [
    { type: 'clear', gte: Buffer.from('x'), lt: Buffer.from('y'), keyEncoding: 'buffer' },
  ])
  assert.deepEqual(await nextOperations(feed), [{ type: 'put', key: 'n', value: 1 }])
})

test("a sublevel's feed has only its own keys, and its own part of a range", async (t) => {
  const db = await open(t)
  const level = db.sublevel('m', { valueEncoding: 'json' })
  const feed = level.changes()
  await db.put('other', 'not JSON')
  await db.sublevel('a').clear()
  await db.sublevel('z').clear()
  await level.put('k', [1])
  await level.clear({ gte: 'k' })
  await db.clear({ lt: '!m!p' })
  await db.clear()
  const clear = (gte, lt) => [
    {
      type: 'clear',
      gte: Buffer.from(gte),
      ...(lt && { lt: Buffer.from(lt) }),
      keyEncoding: 'buffer',
    },
  ]
  for (const expected of [
    [{ type: 'put', key: 'k', value: [1] }],
    clear('k'),
    clear('', 'p'),
    clear(''),
  ])
    assert.deepEqual(await nextOperations(feed), expected)
})

// Writes two commits with a flush between them, and gives the position before both.
async function lagBehindFlush(db) {
  const feed = db.changes()
  await db.put('start', '')
  const { position } = (await feed.next()).value
  await feed.close()
  await db.put('flushed', '')
  await db.compactRange('a', 'z')
  await db.put('last', '')
  return position
}

test('with keptLogSize, a feed resumes from a position after a flush and a reopen', async (t) => {
  const db = await open(t, { keptLogSize: 128 << 20 })
  const after = await lagBehindFlush(db)
  await db.close()
  await db.open()
  const keys = []
  for await (const { operations } of db.changes({ after, sync: true }))
    if (keys.push(operations[0].key) === 2) break
  assert.deepEqual(keys, ['flushed', 'last'])
})

test('after a gap, a feed goes on from a snapshot', async (t) => {
  const db = await open(t)
  const feed = db.changes({ after: await lagBehindFlush(db) })
  await assert.rejects(feed.next(), { code: 'SKIPSTONE_GAP' })
  await assert.rejects(feed.next(), { code: 'SKIPSTONE_GAP' })
  const snapshot = await feed.snapshot()
  const after = feed.position
  await db.del('start')
  assert.deepEqual(await db.keys({ snapshot }).all(), ['flushed', 'last', 'start'])
  for (const resumed of [feed, db.changes({ after })])
    assert.deepEqual(await nextOperations(resumed), [{ type: 'del', key: 'start' }])
})

test('waiting feeds occupy no thread, also on a read-only database', async (t) => {
  const db = await open(t)
  const reader = await open(t, { readOnly: true }, db.location)
  const feeds = Array.from({ length: 8 }, () => reader.changes())
  for (const feed of feeds) await (await feed.snapshot()).close()
  const commits = feeds.map(nextOperations)
  await db.put('key', 'value')
  for (const operations of await Promise.all(commits)) assert.equal(operations[0].key, 'key')
})

test('a close or a signal ends a waiting feed', async (t) => {
  const db = await open(t)
  const controller = new AbortController()
  const feeds = [
    db.changes({ signal: controller.signal }),
    db.changes(),
    db.sublevel('s').changes(),
  ]
  const [aborted, closed, orphaned] = feeds.map((feed) => feed.next())
  await assert.rejects(feeds[0].next(), { code: 'LEVEL_ITERATOR_BUSY' })
  controller.abort()
  await assert.rejects(aborted, { name: 'AbortError' })
  await feeds[1].close()
  assert.equal((await closed).done, true)
  await db.close()
  assert.equal((await orphaned).done, true)
  await assert.rejects(feeds[1].snapshot(), { code: 'LEVEL_ITERATOR_NOT_OPEN' })
  assert.throws(() => db.changes(), { code: 'LEVEL_DATABASE_NOT_OPEN' })
})

test('a feed refuses a bad position, and skips no commit that it cannot decode', async (t) => {
  const [db, other] = [await open(t), await open(t)]
  for (const after of [7, 'words', '0'.repeat(48)])
    assert.throws(() => db.changes({ after }), TypeError)
  const foreign = db.changes({ after: await lagBehindFlush(other) })
  await assert.rejects(foreign.next(), { code: 'SKIPSTONE_INVALID' })
  const feed = db.changes({ valueEncoding: 'json' })
  await db.put('a', 'not JSON')
  await db.put('b', '1')
  for (let i = 0; i < 2; i++) await assert.rejects(feed.next(), { code: 'LEVEL_DECODE_ERROR' })
})
