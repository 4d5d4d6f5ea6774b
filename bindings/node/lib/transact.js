'use strict'

// Runs a transaction until it commits, with the limits of sks_transact().

const { inspect } = require('node:util')
const { Change } = require('./change')
const { checkOptions } = require('./checks')
const { failure } = require('./errors')
const { GATE, HANDLE, rootOf, whenOpen } = require('./internals')
const { Transaction } = require('./transaction')

// Most conflicts are chance, and a further try costs the other writers nothing.
const TRIES_BEFORE_HOLD = 3
// Under the hold, a try fails only if an entry expires or a write was already under way.
const TRIES_MAX = 8
// The hold has time for this many tries that are as slow as the slowest so far.
const HELD_TRIES = 3
const HOLD_SLACK_MS = 1000
const HOLD_MAX_MS = 30_000

function conflictError({ key }, tries) {
  const subject =
    key === undefined
      ? 'what it read was deleted or expired'
      : `the key ${inspect(key.toString(), { maxStringLength: 200 })} was written`
  const message = `The transaction failed after ${tries} tries: ${subject} while it ran`
  return Object.assign(failure('SKIPSTONE_CONFLICT', message), { key })
}

class Retrial {
  #level
  #body
  #sync
  #gate
  #database
  #hold = null
  #slowestMs = 0

  constructor(level, body, sync) {
    this.#level = level
    this.#body = body
    this.#sync = sync
    this.#gate = rootOf(level)[GATE]
    this.#database = rootOf(level)[HANDLE]
  }

  async #runBody(transaction) {
    const start = performance.now()
    const change = new Change(this.#level, transaction)
    const result = await this.#gate.runAs(this.#hold, () => this.#body.call(undefined, change))
    await transaction.finishCalls()
    this.#slowestMs = Math.max(this.#slowestMs, performance.now() - start)
    return result
  }

  async #tryOnce() {
    const transaction = new Transaction(this.#database)
    try {
      await this.#gate.submitAs(this.#hold, () => transaction.begin())
      const result = await this.#runBody(transaction)
      const conflict = await this.#gate.submitAs(this.#hold, () => transaction.commit(this.#sync))
      return { transaction, result, conflict }
    } finally {
      await transaction.close()
    }
  }

  async #tryUntilCommitted() {
    for (let tries = 1; ; tries++) {
      const outcome = await this.#tryOnce()
      if (outcome.conflict === null) return outcome
      if (tries === TRIES_MAX || (this.#hold !== null && !this.#gate.lasts(this.#hold)))
        throw conflictError(outcome.conflict, tries)
      if (tries === TRIES_BEFORE_HOLD) {
        const wanted = Math.ceil(HELD_TRIES * this.#slowestMs) + HOLD_SLACK_MS
        this.#hold = await this.#gate.hold(Math.min(wanted, HOLD_MAX_MS))
      }
    }
  }

  async run() {
    const release = () => this.#gate.release(this.#hold)
    const { transaction, result } = await this.#tryUntilCommitted().finally(release)
    transaction.emitEvents()
    return result
  }
}

function transact(level, body, options) {
  if (typeof body !== 'function') throw new TypeError("A transaction's body must be a function")
  const sync = Boolean(checkOptions(options).sync)
  return whenOpen(level, () => new Retrial(level, body, sync).run())
}

module.exports = { transact }
