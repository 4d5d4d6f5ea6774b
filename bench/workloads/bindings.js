#!/usr/bin/env node
'use strict'

// One engine's Node package on real records. It takes db-bench's flags, and prints as it does.

const fs = require('node:fs')
const { createRequire } = require('node:module')
const { parseArgs } = require('node:util')

const BATCH = 1000

const ENGINES = {
  skipstone: ['skipstone-level', (exported, path) => new exported.SkipstoneLevel(path)],
  'classic-level': [
    'classic-level',
    (exported, path) =>
      new exported.ClassicLevel(path, { writeBufferSize: 32 << 20, cacheSize: 64 << 20 }),
  ],
}

// Reads the format that real_data.py writes. The keys are ASCII wherever that affects their order.
function readRecords(file, limit) {
  const bytes = fs.readFileSync(file)
  const records = []
  for (let at = 0; at < bytes.length && records.length < limit;) {
    const valueAt = at + 8 + bytes.readUInt32LE(at)
    const end = valueAt + bytes.readUInt32LE(at + 4)
    records.push([bytes.toString('utf8', at + 8, valueAt), bytes.toString('utf8', valueAt, end)])
    at = end
  }
  return records
}

function shuffled(records) {
  const result = [...records]
  for (let i = result.length - 1, state = 1; i > 0; i--) {
    state = (state * 48271) % 2147483647
    const other = state % (i + 1)
    ;[result[i], result[other]] = [result[other], result[i]]
  }
  return result
}

// Copies the records in the order of their use, so that cache misses on them are not timed.
function inBatches(records) {
  const count = Math.ceil(records.length / BATCH)
  return Array.from({ length: count }, (_, i) =>
    structuredClone(records.slice(i * BATCH, (i + 1) * BATCH)),
  )
}

async function timed(count, work) {
  const start = process.hrtime.bigint()
  await work()
  return Number(process.hrtime.bigint() - start) / count
}

function expect(condition) {
  if (!condition) throw new Error('an answer was wrong')
}

async function measure(db, records, reads) {
  const random = shuffled(records)
  const puts = inBatches(random)
  const wanted = shuffled(random).slice(0, reads)
  const gets = inBatches(wanted)
  await db.open()
  const batch = await timed(records.length, async () => {
    for (const some of puts)
      await db.batch(some.map(([key, value]) => ({ type: 'put', key, value })))
    await db.close()
    await db.open()
  })
  const getMany = await timed(wanted.length, async () => {
    for (const some of gets) {
      const values = await db.getMany(some.map(([key]) => key))
      expect(some.every(([, value], i) => values[i] === value))
    }
  })
  const scan = await timed(records.length, async () => {
    const iterator = db.iterator()
    let count = 0
    for (let some; (some = await iterator.nextv(BATCH)).length > 0;) {
      for (const [key, value] of some)
        expect(key === records[count][0] && value === records[count++][1])
    }
    expect(count === records.length)
  })
  await db.close()
  return { batch, getMany, scan }
}

async function main() {
  const { values: flags } = parseArgs({ strict: false })
  const [name, open] = ENGINES[flags.engine]
  const records = readRecords(flags.data, Number(flags.entries ?? Infinity))
  // From this directory, the package's name would resolve to the checkout, which is not built.
  const installed = createRequire(`${process.env.NODE_PATH}/`)
  const db = open(installed(name), `${flags.directory}/db`)
  const figures = await measure(db, records, Number(flags.reads ?? 250_000))
  const { version } = installed(`${name}/package.json`)
  console.log(JSON.stringify({ context: { version }, benchmarks: [figures] }))
}

main()
