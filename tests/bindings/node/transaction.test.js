'use strict'

const assert = require('node:assert/strict')
const { AsyncResource } = require('node:async_hooks')
const { once } = require('node:events')
const { test } = require('node:test')
const { inWorker, open } = require('./databases')

// Calls a function outside the async context of any transaction's body.
const outside = AsyncResource.bind((action) => action())

// Runs a transaction whose first three tries conflict, so that it calls `held` under the hold.
function underHold(db, held) {
  let tries = 0
  return db.transaction(async (change) => {
    await change.get('contended')
    if (++tries > 3) return held(change, tries)
    await db.put('contended', `${tries}`)
  })
}

test('a transaction sees earlier writes and its own, and commits them all at once', async (t) => {
  const db = await open(t, { valueEncoding: 'json' })
  db.batch(['a', 'b', 'c', 'd'].map((key, value) => ({ type: 'put', key, value })))
  const result = await db.transaction(async (change) => {
    change.put('e', { from: await change.get('b') })
    change.del('a')
    change.clear({ gte: 'c', limit: 1 })
    const entries = change.iterator()
    change.batch([{ type: 'put', key: '66', value: 5, keyEncoding: 'hex' }])
    assert.deepEqual(await entries.all(), [
      ['b', 1],
      ['d', 3],
      ['e', { from: 1 }],
    ])
    assert.deepEqual(await change.getMany(['a', 'f']), [undefined, 5])
    assert.deepEqual(await change.hasMany(['a', 'f']), [false, true])
    assert.deepEqual(await change.values({ reverse: true, limit: 1 }).all(), [5])
    assert.deepEqual(await db.keys().all(), ['a', 'b', 'c', 'd'])
    change.put('not awaited', 6)
    return 'result'
  })
  assert.equal(result, 'result')
  assert.deepEqual(await db.keys().all(), ['b', 'd', 'e', 'f', 'not awaited'])
})

test('a body that throws writes nothing, and its argument is then refused', async (t) => {
  const db = await open(t)
  let kept, iterator
  const body = async (change) => {
    kept = change
    iterator = change.keys()
    await change.put('key', 'value')
    throw new RangeError('from the body')
  }
  await assert.rejects(db.transaction(body), RangeError)
  await assert.rejects(kept.put('key', 'late'), { code: 'SKIPSTONE_TRANSACTION_ENDED' })
  await assert.rejects(iterator.next(), { code: 'LEVEL_ITERATOR_NOT_OPEN' })
  assert.equal(await db.has('key'), false)
})

test('a failed call aborts the transaction, unless the body handles the failure', async (t) => {
  const db = await open(t)
  const careless = (change) => {
    change.put('a', undefined)
    change.put('b', '')
  }
  await assert.rejects(db.transaction(careless), { code: 'LEVEL_INVALID_VALUE' })
  await db.transaction(async (change) => {
    await assert.rejects(change.put('a', undefined))
    await change.put('c', '')
  })
  assert.deepEqual(await db.keys().all(), ['c'])
})

test('a transaction refuses bad input', async (t) => {
  const [db, other] = [await open(t), await open(t)]
  await assert.rejects(db.transaction('body'), TypeError)
  for (const body of [
    (change) => change.get('a', { snapshot: db.snapshot() }),
    (change) => change.put('a', 'b', { sublevel: other.sublevel('sub') }),
    (change) => change.sublevel(7),
    (change) => change.batch(),
  ])
    await assert.rejects(db.transaction(body), TypeError)
  const reader = await open(t, { readOnly: true }, db.location)
  await assert.rejects(
    reader.transaction((change) => change.put('a', 'b')),
    { code: 'LEVEL_READONLY' },
  )
  assert.deepEqual(await db.keys().all(), [])
})

test('sync on a transaction or on one of its writes syncs the commit', async (t) => {
  const db = await open(t)
  for (const [body, options, expected] of [
    [(change) => change.put('a', 'b'), {}, false],
    [(change) => change.put('a', 'b'), { sync: true }, true],
    [() => {}, { sync: true }, true],
    [(change) => change.put('a', 'b', { sync: true }), {}, true],
    [(change) => change.batch([], { sync: true }), {}, true],
  ]) {
    await db.put('earlier', 'write')
    const before = (await db.stats()).syncs
    await db.transaction(body, options)
    assert.equal((await db.stats()).syncs > before, expected)
  }
})

test('hooks run within a transaction, and events follow only its commit', async (t) => {
  const db = await open(t)
  const people = db.sublevel('people', { valueEncoding: 'json' })
  const byCity = db.sublevel('city')
  people.hooks.prewrite.add(({ key, value }, batch) =>
    batch.add({ type: 'put', sublevel: byCity, key: value.city, value: key }),
  )
  const events = []
  people.on('write', ([{ key, value }]) => events.push([key, value]))
  db.on('write', (operations) => events.push(operations.map(({ key }) => key)))
  db.on('clear', (options) => events.push(Object.keys(options)))
  let tries = 0
  await db.transaction(async (change) => {
    await change.sublevel(people).put('ada', { city: `city ${++tries}` })
    assert.equal(await change.get(`city ${tries}`, { sublevel: byCity }), 'ada')
    assert.deepEqual(await change.sublevel('people').keys().all(), ['ada'])
    await change.clear({ gte: 'z' })
    if (!(await change.has('flag'))) await db.put('flag', '')
    assert.deepEqual(events, [['flag']])
  })
  assert.deepEqual(events.slice(1), [
    ['!people!ada', '!city!city 2'],
    ['ada', { city: 'city 2' }],
    ['gte'],
  ])
  assert.deepEqual(await byCity.keys().all(), ['city 2'])
  assert.deepEqual(await people.transaction((change) => change.get('ada')), { city: 'city 2' })
})

test('a key that appears in a scanned range is a conflict', async (t) => {
  const db = await open(t)
  let tries = 0
  await db.transaction(async (change) => {
    await change.put('count', `${(await change.keys({ gte: 'x' }).all()).length}`)
    if (++tries === 1) await db.put('y', '')
  })
  assert.equal(await db.get('count'), '1')
})

test('contending transactions all commit, in one thread and in several', async (t) => {
  const db = await open(t, { multithreading: true })
  function work(db) {
    const increment = async (change) =>
      change.put('n', `${Number((await change.get('n')) ?? 0) + 1}`)
    return Promise.all(Array.from({ length: 40 }, () => db.transaction(increment)))
  }
  await Promise.all([once(inWorker(db, work), 'exit'), once(inWorker(db, work), 'exit'), work(db)])
  assert.equal(await db.get('n'), '120')
})

test('held-off writes occupy no thread, and keep their order and their bytes', async (t) => {
  const db = await open(t)
  const bytes = Buffer.from('first')
  let writes
  await underHold(db, async (change, tries) => {
    assert.equal(tries, 4)
    writes = outside(() => [
      ...Array.from({ length: 20 }, (_, i) => db.put('contended', `later ${i}`)),
      db.put('bytes', bytes, { valueEncoding: 'buffer' }),
    ])
    bytes.fill(0)
    assert.equal(await db.get('contended'), '3')
    await change.put('contended', 'transaction')
  })
  await Promise.all(writes)
  assert.deepEqual(await db.getMany(['contended', 'bytes']), ['later 19', 'first'])
})

test("during the hold, the body's own writes to the database are refused", async (t) => {
  const db = await open(t)
  const sublevel = db.sublevel('sub')
  const refusal = { code: 'SKIPSTONE_INVALID', message: /body's argument/ }
  await underHold(db, async () => {
    await assert.rejects(db.put('a', ''), refusal)
    await assert.rejects(sublevel.clear(), refusal)
    await assert.rejects(db.batch().del('a').write(), refusal)
    await assert.rejects(
      db.transaction(() => {}),
      refusal,
    )
  })
  await db.put('a', '')
})

test('a hold that runs out ends in a conflict that names the key', async (t) => {
  const db = await open(t)
  await assert.rejects(
    underHold(db, () => outside(() => db.put('contended', 'after the hold'))),
    { code: 'SKIPSTONE_CONFLICT', message: /4 tries.*'contended'/, key: Buffer.from('contended') },
  )
})

test("a hold keeps off another thread's writes", async (t) => {
  const db = await open(t, { multithreading: true })
  const worker = inWorker(db, async (db, _, port) => {
    port.postMessage('open')
    await new Promise((resolve) => port.once('message', resolve))
    const writes = Array.from({ length: 20 }, () => db.put('contended', 'worker'))
    port.postMessage(await db.get('contended'))
    await Promise.all(writes)
  })
  const exited = once(worker, 'exit')
  await once(worker, 'message')
  await underHold(db, async (change, tries) => {
    assert.equal(tries, 4)
    worker.postMessage('write')
    assert.deepEqual(await once(worker, 'message'), ['3'])
    await change.put('contended', 'transaction')
  })
  await exited
  assert.equal(await db.get('contended'), 'worker')
})

test('a close during the hold applies the waiting writes, and fails the transaction', async (t) => {
  const db = await open(t)
  let waiting
  const transaction = underHold(db, async (change) => {
    await change.put('dropped', '')
    waiting = outside(() => db.put('kept', ''))
    await db.close()
    await db.open()
  })
  await assert.rejects(transaction, { code: 'LEVEL_DATABASE_NOT_OPEN' })
  await waiting
  assert.deepEqual(await db.keys().all(), ['contended', 'kept'])
})
