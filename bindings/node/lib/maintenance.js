'use strict'

// Backups, compaction, estimates of size, and repair.

const addon = require('./addon')
const { checkOptions, checkPath } = require('./checks')
const { HANDLE, rootOf, storedKey, whenOpen } = require('./internals')
const { withLock } = require('./lock')
const { runMonitored } = require('./monitor')
const { Packer, Unpacker } = require('./packing')
const { Range } = require('./range')

function backup(db, location, options) {
  const { since } = checkOptions(options)
  checkPath(location)
  if (since !== undefined) checkPath(since)
  function start(monitor) {
    const paths = new Packer().item(`${location}\0`)
    if (since === undefined) paths.absent()
    else paths.item(`${since}\0`)
    return addon.backup(db[HANDLE], monitor, paths.finish())
  }
  return whenOpen(db, () => runMonitored(options, start))
}

// As in LevelDB, an estimate excludes its end, and a compaction includes it.

function approximateSize(level, start, end, options) {
  const [gte, lt] = [start, end].map((key) => storedKey(level, key, checkOptions(options)))
  const range = new Range({ gte, lt })
  return whenOpen(level, async () => addon.estimate(rootOf(level)[HANDLE], range.pack()))
}

function compactRange(level, start, end, options) {
  const [gte, lte] = [start, end].map((key) => storedKey(level, key, checkOptions(options)))
  const range = new Range({ gte, lte })
  const compact = (monitor) => addon.compact(rootOf(level)[HANDLE], monitor, range.pack())
  return whenOpen(level, () => runMonitored(options, compact))
}

async function repair(location, options) {
  checkPath(location)
  const start = (monitor) => addon.repair(monitor, location)
  const items = new Unpacker(await withLock(options, () => runMonitored(options, start)))
  const faults = []
  while (!items.isEmpty) {
    faults.push({
      file: items.item(true),
      message: items.item(true),
      keysAtRisk: items.count() === 1,
      first: items.item(false),
      last: items.item(false),
    })
  }
  return faults
}

module.exports = { approximateSize, backup, compactRange, repair }
