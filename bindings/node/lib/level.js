'use strict'

// The methods that a database and its sublevels both add to abstract-level's.

const { AbstractLevel, AbstractSublevel } = require('abstract-level')
const { SublevelBatch } = require('./chained-batch')
const { checkSwapArguments } = require('./checks')
const { emitCommitted } = require('./events')
const { Feed } = require('./feed')
const { rootOf, whenOpen } = require('./internals')
const { approximateSize, compactRange } = require('./maintenance')
const { transact } = require('./transact')
const { add, compareAndSwap } = require('./updates')

const LEVEL_METHODS = {
  add: true,
  approximateSize: true,
  changes: true,
  compactRange: true,
  compareAndSwap: true,
  sync: true,
  transaction: true,
}

function checkBounds(count) {
  if (count < 2) throw new TypeError("The arguments 'start' and 'end' are required")
}

function syncLevel(level, options) {
  return whenOpen(level, async () => rootOf(level)._batch([], { ...options, sync: true }))
}

function extend(Base) {
  return class extends Base {
    async add(key, amount = 1, options) {
      return add(this, key, amount, options)
    }

    async compareAndSwap(key, expected, desired, options) {
      checkSwapArguments(arguments.length)
      return compareAndSwap(this, key, expected, desired, options)
    }

    async approximateSize(start, end, options) {
      checkBounds(arguments.length)
      return approximateSize(this, start, end, options)
    }

    async compactRange(start, end, options) {
      checkBounds(arguments.length)
      return compactRange(this, start, end, options)
    }

    changes(options) {
      return new Feed(this, options)
    }

    async sync() {
      return syncLevel(this)
    }

    async transaction(body, options) {
      return transact(this, body, options)
    }

    emit(name, ...args) {
      if (name !== 'write' && name !== 'clear') return super.emit(name, ...args)
      return emitCommitted(args[0], (argument) => super.emit(name, argument, ...args.slice(1)))
    }

    // abstract-level drops an empty batch, and a clear() with a limit of 0. Both must still sync.

    batch(operations, options) {
      if (arguments.length === 0) return super.batch()
      const onlySyncs = options?.sync && Array.isArray(operations) && operations.length === 0
      return onlySyncs ? syncLevel(this, options) : super.batch(operations, options)
    }

    clear(options) {
      return options?.sync && options.limit === 0 ? syncLevel(this, options) : super.clear(options)
    }

    _sublevel(name, options) {
      const manifest = { additionalMethods: LEVEL_METHODS, ...options.manifest }
      return new Sublevel(this, name, { ...options, manifest })
    }
  }
}

class Sublevel extends extend(AbstractSublevel) {
  _chainedBatch() {
    return new SublevelBatch(this)
  }
}

module.exports = { Level: extend(AbstractLevel), LEVEL_METHODS }
