'use strict'

const assert = require('node:assert/strict')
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

for (const page of ['README.md', 'docs/node.md']) {
  test(`the program in ${page} runs`, () => {
    const text = fs.readFileSync(path.join(__dirname, '../../..', page), 'utf8')
    const { status, stderr } = run(/```js\n(.*?)```/s.exec(text)[1])
    assert.deepEqual([status, stderr], [0, ''])
  })
}
