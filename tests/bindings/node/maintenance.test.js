'use strict'

const assert = require('node:assert/strict')
const { randomBytes } = require('node:crypto')
const fs = require('node:fs')
const path = require('node:path')
const { test } = require('node:test')
const { SkipstoneLevel } = require('skipstone-level')
const { open } = require('./databases')
const { directory } = require('./scratch')

const ABORTED = { name: 'AbortError', code: 'LEVEL_ABORTED' }

// Writes `count` values of 1,000 bytes that do not compress, under the keys 00000 and up.
function fill(level, count) {
  const operations = Array.from({ length: count }, (_, i) => ({
    type: 'put',
    key: String(i).padStart(5, '0'),
    value: randomBytes(1000),
  }))
  return level.batch(operations, { valueEncoding: 'buffer' })
}

function tablesIn(location) {
  const names = fs.readdirSync(location).filter((name) => name.endsWith('.table'))
  return names.map((name) => path.join(location, name))
}

test('approximateSize follows the range, and compactRange frees what was deleted', async (t) => {
  const db = await open(t)
  const sublevel = db.sublevel('sub')
  await fill(sublevel, 2000)
  await db.compactRange('!', '~')
  const near = (size, expected) => assert.ok(Math.abs(size / expected - 1) < 0.2, `${size}`)
  near(await db.approximateSize('!', '~'), 2e6)
  near(await sublevel.approximateSize('00000', '01000'), 1e6)
  near(await sublevel.approximateSize('30', '3031', { keyEncoding: 'hex' }), 1e6)
  assert.equal(await db.approximateSize('0', '9'), 0)
  assert.equal(await db.approximateSize('~', '!'), 0)
  await db.compactRange('~', '!')
  await sublevel.clear({ gte: '00200' })
  await sublevel.compactRange('0', '9')
  near((await db.stats()).tableBytes, 2e5)
})

test('a backup links the tables of an earlier one, and outlives it', async (t) => {
  const db = await open(t)
  await fill(db, 500)
  await db.compactRange('0', '9')
  const [first, second] = [directory(), directory()]
  await db.backup(first)
  await db.put('later', 'write')
  await db.backup(second, { since: first })
  const inodes = (location) => tablesIn(location).map((file) => fs.statSync(file).ino)
  assert.ok(inodes(first).length > 0)
  for (const inode of inodes(first)) assert.ok(inodes(second).includes(inode))
  await SkipstoneLevel.destroy(first)
  assert.equal((await (await open(t, {}, second)).keys().all()).length, 501)
  await assert.rejects(db.backup(directory(), { since: first }), { code: 'SKIPSTONE_NO_DATABASE' })
})

test('repair keeps what is readable, and names the keys at risk', async (t) => {
  const db = await open(t)
  await fill(db, 500)
  await db.compactRange('0', '9')
  await assert.rejects(SkipstoneLevel.repair(db.location), { code: 'LEVEL_LOCKED' })
  await db.close()
  assert.deepEqual(await SkipstoneLevel.repair(db.location), [])
  const [table] = tablesIn(db.location)
  const bytes = fs.readFileSync(table)
  bytes[bytes.length >> 1] ^= 1
  fs.writeFileSync(table, bytes)
  const faults = await SkipstoneLevel.repair(db.location)
  const { file, message, first, last } = faults.find((fault) => fault.keysAtRisk)
  assert.equal(path.basename(file), path.basename(table))
  assert.match(message, /offset/)
  await db.open()
  const kept = new Set(await db.keys().all())
  assert.ok(kept.size > 400 && kept.size < 500)
  for (let i = 0; i < 500; i++) {
    const key = String(i).padStart(5, '0')
    assert.ok(kept.has(key) || (key >= String(first) && key <= String(last)), key)
  }
})

const LONG_CALLS = {
  backup: (db, options) => db.backup(directory(), options),
  compactRange: async (db, options) => {
    await fill(db, 8000)
    return db.compactRange('0', '9', options)
  },
  repair: async (db, options) => {
    await db.close()
    return SkipstoneLevel.repair(db.location, options).finally(() => db.open())
  },
}

for (const [name, call] of Object.entries(LONG_CALLS)) {
  test(`${name} reports its progress, and can be aborted`, async (t) => {
    const db = await open(t)
    await fill(db, 8000)
    await db.compactRange('0', '9')
    const reports = []
    await call(db, { onProgress: (progress) => reports.push(progress) })
    assert.ok(reports.at(-1).done > 0)
    assert.ok(reports.every(({ done, total }) => done <= total))

    await assert.rejects(call(db, { signal: AbortSignal.abort('why') }), {
      ...ABORTED,
      cause: 'why',
    })
    // The first report comes before the engine starts.
    const controller = new AbortController()
    const onProgress = () => controller.abort()
    await assert.rejects(call(db, { signal: controller.signal, onProgress }), ABORTED)
    const fail = () => assert.fail('from the callback')
    await assert.rejects(call(db, { onProgress: fail }), /from the callback/)
    assert.equal((await db.keys().all()).length, 8000)
  })
}

test('maintenance refuses bad input, and a closed database', async (t) => {
  const db = await open(t)
  const copy = path.join(directory(), 'copy')
  for (const call of [
    () => db.approximateSize('a'),
    () => db.compactRange(),
    () => db.compactRange('a', 'b', 'options'),
    () => db.compactRange('a', 'b', { signal: {} }),
    () => db.backup(copy, { since: 7 }),
    () => db.backup(copy, { since: 'a\0b' }),
    () => db.backup(copy, { onProgress: true }),
    () => SkipstoneLevel.repair(''),
  ])
    await assert.rejects(call, TypeError)
  await assert.rejects(db.approximateSize(null, 'b'), { code: 'LEVEL_INVALID_KEY' })
  await assert.rejects(SkipstoneLevel.repair(copy), { code: 'SKIPSTONE_NO_DATABASE' })
  assert.equal(fs.existsSync(copy), false)
  await db.close()
  await assert.rejects(db.compactRange('a', 'b'), { code: 'LEVEL_DATABASE_NOT_OPEN' })
})
