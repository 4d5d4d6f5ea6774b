'use strict'

// No order of use crashes the process.
const assert = require('node:assert/strict')
const path = require('node:path')
const { test } = require('node:test')
const { SkipstoneLevel } = require('skipstone-level')
const { run } = require('./scratch')

const PRELUDE = `
const { Worker, isMainThread, parentPort } = require('node:worker_threads')
const { MemoryBudget, SkipstoneLevel } = require('skipstone-level')
const turn = () => new Promise(setImmediate)
async function busy(name) {
  const db = new SkipstoneLevel(name)
  await db.put('key', 'value')
  const snapshot = db.snapshot()
  const iterators = [db.iterator(), db.keys({ snapshot }), db.values({ reverse: true })]
  const calls = iterators.map((iterator) => iterator.next())
  for (let i = 0; i < 50; i++) {
    calls.push(db.put('k' + i, 'v'.repeat(i * 1000)), db.get('key'), db.getMany(['key'], { snapshot }))
  }
  calls.push(db.clear({ lt: 'k5' }), db.stats())
  return { db, snapshot, iterators, settled: Promise.allSettled(calls) }
}
// Starts transactions that contend for the hold, a feed, and the long calls.
async function busyWithTransactions(name) {
  const db = new SkipstoneLevel(name, { multithreading: true, budget: new MemoryBudget(8 << 20) })
  await db.put('key', 'value')
  const [feed, moved] = [db.changes(), db.changes()]
  const calls = [moved.snapshot(), (async () => { for await (const commit of feed); })()]
  for (let i = 0; i < 8; i++) {
    calls.push(db.add('n'), db.compareAndSwap('k', undefined, 'v'), db.transaction(async (change) => {
      const iterators = [change.iterator(), change.keys(), change.values()]
      await Promise.all([change.add('n'), ...iterators.map((iterator) => iterator.next())])
      await Promise.all([iterators[0].close(), change.get('key')])
    }))
  }
  const onProgress = () => {}
  calls.push(db.compactRange('a', 'z', { onProgress }), db.approximateSize('a', 'z'), db.sync())
  calls.push(db.backup(require('node:crypto').randomUUID(), { onProgress }))
  return { db, feed, settled: Promise.allSettled(calls) }
}
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms))
`

const PROGRAMS = {
  'a close with iterators open and calls in flight, and use after it': `
    for (let round = 0; round < 20; round++) {
      const { db, snapshot, iterators, settled } = await busy('db')
      await Promise.all([db.close(), settled, db.close()])
      const late = [db.get('key'), db.backup('copy'), iterators[0].next(), db.get('key', { snapshot })]
      for (const { status } of await Promise.allSettled(late)) if (status !== 'rejected') throw status
      await db.open()
      await iterators[1].next().catch(() => {})
      await db.close()
    }`,
  'collection without a close': `
    for (let round = 0; round < 20; round++) {
      const kept = (await busy(round ? 'db' + round : 'db')).iterators[round % 4]
      for (let i = 0; i < 3; i++) gc(), await turn()
      await kept?.next().catch(() => {})
    }`,
  'the end of the program with a database open': `await busy('db')`,
  'process.exit() with calls in flight': `await busy('db'); process.exit()`,
  'workers that end or are terminated at work': `
    if (!isMainThread) {
      for (let round = 0; round < 3; round++) {
        const { db, settled } = await busy('db')
        parentPort.postMessage('')
        await settled
        if (round < 2) await db.close()
      }
      return
    }
    for (let round = 0; round < 12; round++) {
      const worker = new Worker(__filename)
      if (round % 4 > 0) worker.once('message', () => setTimeout(() => worker.terminate(), round - 1))
      await new Promise((resolve) => worker.on('exit', resolve))
    }`,
  'a close during transactions, feeds and long calls': `
    for (let round = 0; round < 12; round++) {
      const { db, settled } = await busyWithTransactions('db')
      if (round > 0) await pause(round * 2)
      if (round % 4 === 0) gc()
      await db.close()
      for (const { reason } of await settled) if (reason && !/NOT_OPEN/.test(reason.code)) throw reason
    }`,
  'process.exit() during transactions, feeds and long calls': `
    await busyWithTransactions('db'); await pause(5); process.exit()`,
  'workers that are terminated while they share a database': `
    if (!isMainThread) {
      await busyWithTransactions('db')
      return parentPort.postMessage('')
    }
    const db = new SkipstoneLevel('db', { multithreading: true })
    for (let round = 0; round < 6; round++) {
      const worker = new Worker(__filename)
      worker.once('message', () => setTimeout(() => worker.terminate(), round * 5))
      await new Promise((resolve) => worker.on('exit', resolve))
      // In the later rounds, the worker is the database's last user.
      await (round < 3 ? db.transaction((change) => change.add('n')) : db.close())
    }
    await new SkipstoneLevel('db').open()`,
}

for (const [name, body] of Object.entries(PROGRAMS)) {
  test(name, async () => {
    const { cwd, status, stderr } = run(`${PRELUDE}\n;(async () => {${body}})()`)
    assert.deepEqual([status, stderr], [0, ''])
    const db = new SkipstoneLevel(path.join(cwd, 'db'), { createIfMissing: false })
    assert.equal(await db.get('key'), 'value')
    await db.close()
  })
}
