'use strict'

const assert = require('node:assert/strict')
const { randomBytes } = require('node:crypto')
const fs = require('node:fs')
const path = require('node:path')
const { test } = require('node:test')
const { setTimeout } = require('node:timers/promises')
const { SkipstoneLevel } = require('skipstone-level')
const { directory, run } = require('./scratch')

async function open(t, location = directory(), options = {}) {
  const db = new SkipstoneLevel(location, options)
  t.after(() => db.close())
  await db.open()
  return db
}

test('declares snapshots, has and seeks', async (t) => {
  const { supports } = await open(t)
  assert.ok(
    supports.explicitSnapshots && supports.implicitSnapshots && supports.has && supports.seek,
  )
})

test('clear is one range delete, and spares a later put', async (t) => {
  const db = await open(t)
  await db.batch(Array.from({ length: 1000 }, (_, i) => ({ type: 'put', key: `k${i}`, value: '' })))
  await Promise.all([db.clear({ gt: 'k0', lte: 'k998' }), db.put('k5', 'later')])
  const { sequence, rangeDeletes } = await db.stats()
  assert.deepEqual([sequence, rangeDeletes], [1002, 1])
  assert.deepEqual(await db.keys().all(), ['k0', 'k5', 'k999'])
})

test('entries expire, however they were put', async (t) => {
  const db = await open(t)
  await db.put('stays', '', { ttl: 3600_000 })
  await db.put('a', '', { ttl: 1 })
  await db.sublevel('sub').put('b', '', { ttl: 1 })
  await db.batch([{ type: 'put', key: 'c', value: '', ttl: 1 }])
  await db.batch([{ type: 'put', key: 'd', value: '' }], { ttl: 1 })
  await db.batch().put('e', '', { ttl: 1 }).write({ sync: true })
  for (let tries = 0; tries < 1000 && (await db.keys().all()).length > 1; tries++)
    await setTimeout(5)
  assert.deepEqual(await db.keys().all(), ['stays'])
  await assert.rejects(db.put('f', '', { ttl: 0 }), TypeError)
})

test('a reader refreshes beside the writer, and a backup opens', async (t) => {
  const db = await open(t)
  const reader = await open(t, db.location, { readOnly: true })
  await db.put('key', 'value')
  assert.equal(await reader.has('key'), false)
  await reader.refresh()
  assert.equal(reader.getSync('key'), 'value')
  await assert.rejects(reader.put('key', ''), { code: /READ_?ONLY/ })
  await assert.rejects(open(t, db.location), (error) => error.cause.code === 'LEVEL_LOCKED')
  const copy = directory()
  await db.backup(copy)
  assert.equal(await (await open(t, copy)).get('key'), 'value')
})

test('a long scan and a large value come back whole', async (t) => {
  const db = await open(t, directory(), { valueEncoding: 'buffer' })
  const entries = Array.from({ length: 20_000 }, (_, i) => [
    `é${String(i).padStart(5, '0')}`,
    Buffer.alloc(i === 777 ? 5 << 20 : i % 70, i),
  ])
  await db.batch(entries.map(([key, value]) => ({ type: 'put', key, value })))
  assert.deepEqual(await db.iterator().all(), entries)
  assert.deepEqual(
    await db.getMany(entries.map(([key]) => key)),
    entries.map(([, value]) => value),
  )
})

// Opens a database of the keys a, b and c, in which any call that reads the value of b fails.
async function openWithDamagedLargeValue(t) {
  const location = directory()
  const value = randomBytes(200_000)
  const writer = await open(t, location, { valueEncoding: 'buffer', writeBufferSize: 64 << 10 })
  await writer.put('a', randomBytes(200_000))
  await writer.put('b', value)
  await writer.put('c', randomBytes(200_000))
  while ((await writer.stats()).tableKeys < 2) await setTimeout(5)
  await writer.close()
  let damaged = 0
  for (const name of fs.readdirSync(location).filter((name) => name.endsWith('.table'))) {
    const bytes = fs.readFileSync(path.join(location, name))
    const at = bytes.indexOf(value.subarray(100_000, 100_032))
    if (at < 0) continue
    bytes[at] ^= 1
    fs.writeFileSync(path.join(location, name), bytes)
    damaged++
  }
  assert.equal(damaged, 1)
  return open(t, location)
}

test('has, hasMany and keys read no large value', async (t) => {
  const db = await openWithDamagedLargeValue(t)
  assert.equal(await db.has('b'), true)
  assert.deepEqual(await db.hasMany(['a', 'b', 'd']), [true, true, false])
  assert.deepEqual(await db.keys().all(), ['a', 'b', 'c'])
  assert.deepEqual(await db.iterator({ values: false, gte: 'b', limit: 1 }).all(), [
    ['b', undefined],
  ])
})

test('clear reads no large value', async (t) => {
  const db = await openWithDamagedLargeValue(t)
  await db.clear({ limit: 1 })
  assert.deepEqual(await db.keys().all(), ['b', 'c'])
  const snapshot = db.snapshot()
  await db.clear({ snapshot })
  await snapshot.close()
  assert.deepEqual(await db.keys().all(), [])
})

test('an iterator gives the entries before a damaged large value, and then fails', async (t) => {
  const db = await openWithDamagedLargeValue(t)
  const damage = { code: 'LEVEL_CORRUPTION', message: /\.table.*offset \d+/ }
  const iterator = db.iterator()
  assert.equal((await iterator.next())[0], 'a')
  await assert.rejects(iterator.next(), damage)
  await assert.rejects(iterator.next(), damage)
  iterator.seek('c')
  assert.equal((await iterator.next())[0], 'c')
  await assert.rejects(db.values().all(), damage)
  await assert.rejects(db.get('b'), damage)
})

test('the first two programs of the manual run', () => {
  const text = fs.readFileSync(path.join(__dirname, '../../../docs/node.md'), 'utf8')
  const [first, second] = text.matchAll(/```js\n(.*?)```/gs)
  for (const [, source] of [first, second]) {
    const { status, stderr } = run(source)
    assert.deepEqual([status, stderr], [0, ''])
  }
})
