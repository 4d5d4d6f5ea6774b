'use strict'

const assert = require('node:assert/strict')
const { once } = require('node:events')
const fs = require('node:fs')
const path = require('node:path')
const { test } = require('node:test')
const { MemoryBudget, SkipstoneLevel } = require('skipstone-level')
const { inWorker, open } = require('./databases')
const { directory } = require('./scratch')

const causedBy = (code) => (error) => error.cause.code === code

// Starts an open that waits for the lock. `refused` resolves once it has found the lock taken.
function waitingOpen(t, location, options) {
  let onProgress
  const refused = new Promise((resolve) => (onProgress = resolve))
  const db = new SkipstoneLevel(location, { lockWait: Infinity, onProgress, ...options })
  t.after(() => db.close())
  return { db, refused, opened: db.open() }
}

test('opens wait for the lock in turn, and block no thread', async (t) => {
  const owner = await open(t)
  await assert.rejects(open(t, { lockWait: 20 }, owner.location), causedBy('LEVEL_LOCKED'))
  const waiters = Array.from({ length: 6 }, () => waitingOpen(t, owner.location))
  for (const { refused } of waiters) assert.deepEqual(await refused, { done: 0, total: 0 })
  await owner.put('key', 'value')
  const values = waiters.map(async ({ db, opened }) => {
    await opened
    return db.get('key').finally(() => db.close())
  })
  await owner.close()
  assert.deepEqual(await Promise.all(values), Array(6).fill('value'))
})

test('a signal or a close ends a wait for the lock', async (t) => {
  const { location } = await open(t)
  const controller = new AbortController()
  const aborted = waitingOpen(t, location, { signal: controller.signal })
  await aborted.refused
  controller.abort()
  await assert.rejects(aborted.opened, causedBy('LEVEL_ABORTED'))
  const closed = waitingOpen(t, location)
  await closed.refused
  await Promise.all([closed.db.close(), assert.rejects(closed.opened, causedBy('LEVEL_LOCKED'))])
})

test('repair waits for the lock', async (t) => {
  const db = await open(t)
  let reports = 0
  const onProgress = () => ++reports === 3 && db.close()
  assert.deepEqual(await SkipstoneLevel.repair(db.location, { lockWait: Infinity, onProgress }), [])
})

test('databases under one budget keep their memtables within it', async (t) => {
  const budget = new MemoryBudget(8 << 20)
  const databases = [await open(t, { budget }), await open(t, { budget })]
  for (let i = 0; i < 12_000; i += 100) {
    const value = 'v'.repeat(1000)
    const puts = Array.from({ length: 100 }, (_, j) => ({ type: 'put', key: `${i + j}`, value }))
    for (const db of databases) await db.batch(puts)
  }
  const [first, second] = await Promise.all(databases.map((db) => db.stats()))
  assert.ok(first.memtableMemory + second.memtableMemory <= 8 << 20)
  assert.ok(first.tableKeys > 0 && second.tableKeys > 0)
})

test('a bad option is refused before anything is created', async (t) => {
  const location = path.join(directory(), 'db')
  for (const options of [
    { budget: 8 << 20 },
    { keptLogSize: -1 },
    { lockWait: '1' },
    { signal: 1 },
  ])
    await assert.rejects(open(t, options, location), (error) => error.cause instanceof TypeError)
  assert.equal(fs.existsSync(location), false)
  assert.throws(() => new MemoryBudget('lots'), TypeError)
  assert.throws(() => new MemoryBudget(1), { code: 'SKIPSTONE_INVALID' })
})

test('only opens that all ask for multithreading share a database', async (t) => {
  const multithreading = true
  const alone = await open(t)
  await assert.rejects(open(t, { multithreading }, alone.location), causedBy('LEVEL_LOCKED'))
  await alone.close()
  const paths = [alone.location, `${alone.location}/.`, alone.location]
  const [first, second, third] = await Promise.all(paths.map((p) => open(t, { multithreading }, p)))
  await assert.rejects(alone.open(), causedBy('LEVEL_LOCKED'))
  await assert.rejects(
    open(t, { multithreading, errorIfExists: true }, alone.location),
    causedBy('SKIPSTONE_EXISTS'),
  )
  await first.batch(['a', 'b', 'c'].map((key) => ({ type: 'put', key, value: '' })))
  await first.close()
  await second.clear({ limit: 1, reverse: true })
  await second.close()
  assert.deepEqual(await third.keys().all(), ['a', 'b'])
  await third.close()
  await alone.open()
})

test('workers share a database while each opens and closes it', async (t) => {
  const db = await open(t, { multithreading: true })
  await db.close()
  async function work(db, name) {
    for (let i = 0; i < 10; i++) {
      await db.put(`${name}${i}`, '')
      await db.close()
      await db.open()
    }
  }
  await Promise.all(['a', 'b', 'c'].map((name) => once(inWorker(db, work, name), 'exit')))
  await db.open()
  assert.equal((await db.keys().all()).length, 30)
})
