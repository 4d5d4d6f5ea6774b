'use strict'

const assert = require('node:assert/strict')
const { once } = require('node:events')
const { test } = require('node:test')
const { setTimeout } = require('node:timers/promises')
const { inWorker, open } = require('./databases')

test('add counts in decimal text, in the order of the calls', async (t) => {
  const db = await open(t, { valueEncoding: 'json' })
  const calls = [
    db.add('n'),
    db.add('n', -5),
    db.put('n', 10),
    db.add('6e', 2n, { keyEncoding: 'hex' }),
  ]
  assert.deepEqual(await Promise.all(calls), [1, -4, undefined, 12n])
  assert.equal(await db.get('n'), 12)
  assert.equal(await db.add('n', Number.MAX_SAFE_INTEGER), 2n ** 53n + 11n)
  assert.equal(await db.sublevel('sub').add('n'), 1)
  assert.equal(await db.get('!sub!n'), 1)
})

test('add refuses bad input, and changes nothing', async (t) => {
  const db = await open(t)
  await db.put('text', 'words')
  await db.put('n', '1')
  for (const amount of [0.5, '1', NaN, null, 2 ** 53])
    await assert.rejects(db.add('n', amount), TypeError)
  await assert.rejects(db.add('n', 1, { ttl: 1 }), TypeError)
  await assert.rejects(db.add(undefined), { code: 'LEVEL_INVALID_KEY' })
  for (const [key, amount] of [
    ['text', 1],
    ['n', 2n ** 63n],
    ['n', 2n ** 63n - 1n],
  ])
    await assert.rejects(db.add(key, amount), { code: 'SKIPSTONE_INVALID' })
  assert.deepEqual(await db.values().all(), ['1', 'words'])
})

test('compareAndSwap compares encoded values, and undefined stands for absent', async (t) => {
  const db = await open(t)
  const level = db.sublevel('sub', { valueEncoding: 'json' })
  assert.equal(await level.compareAndSwap('k', { a: 1 }, { a: 2 }), false)
  assert.equal(await level.compareAndSwap('k', undefined, { a: 1 }), true)
  assert.equal(await level.compareAndSwap('k', undefined, { a: 3 }), false)
  assert.equal(await level.compareAndSwap('k', { a: 2 }, { a: 3 }), false)
  assert.equal(await level.compareAndSwap('k', '{"a":1}', '', { valueEncoding: 'utf8' }), true)
  assert.equal(await db.compareAndSwap('!sub!k', undefined, 'x'), false)
  await assert.rejects(db.compareAndSwap('!sub!k', ''), TypeError)
  await assert.rejects(db.compareAndSwap('!sub!k', '', null), { code: 'LEVEL_INVALID_VALUE' })
  await assert.rejects(db.compareAndSwap('!sub!k', null, ''), { code: 'LEVEL_INVALID_VALUE' })
  assert.equal(await db.compareAndSwap('!sub!k', '', undefined), true)
  assert.deepEqual(await db.keys().all(), [])
})

test('a swapped value can expire, as a lease does', async (t) => {
  const db = await open(t)
  assert.equal(await db.compareAndSwap('lease', undefined, 'first', { ttl: 1 }), true)
  while (!(await db.compareAndSwap('lease', undefined, 'second'))) await setTimeout(2)
  assert.equal(await db.get('lease'), 'second')
})

test('a swap runs hooks, and only an update that took effect emits events', async (t) => {
  const db = await open(t)
  const level = db.sublevel('sub', { valueEncoding: 'json' })
  level.hooks.prewrite.add(({ value }, batch) =>
    batch.add({ type: 'put', key: `by ${value}`, value }),
  )
  const events = []
  for (const emitter of [db, level])
    emitter.on('write', (operations) => events.push(...operations.map((op) => [op.key, op.value])))
  await level.compareAndSwap('k', 1, 2)
  await level.compareAndSwap('k', undefined, 3)
  assert.deepEqual(await level.keys().all(), ['by 3', 'k'])
  assert.deepEqual(events.splice(0), [
    ['!sub!k', '3'],
    ['!sub!by 3', '3'],
    ['k', 3],
    ['by 3', 3],
  ])
  await level.transaction(async (change) => {
    assert.equal(await change.add('k'), 4)
    assert.equal(await change.compareAndSwap('k', 3, 5), false)
    assert.deepEqual(events, [])
  })
  assert.deepEqual(events, [
    ['!sub!k', '4'],
    ['k', 4],
  ])
  assert.equal(await level.transaction((change) => change.compareAndSwap('k', 4, 5)), true)
  assert.equal(await level.get('k'), 5)
})

test('no update is lost between threads', async (t) => {
  const db = await open(t, { multithreading: true })
  async function work(db) {
    for (let i = 0; i < 100; i++) {
      await db.add('added')
      let seen
      do seen = await db.get('swapped')
      while (!(await db.compareAndSwap('swapped', seen, `${Number(seen ?? 0) + 1}`)))
    }
  }
  await Promise.all([once(inWorker(db, work), 'exit'), work(db)])
  assert.deepEqual(await db.getMany(['added', 'swapped']), ['200', '200'])
})
