'use strict'

// One attempt at a transaction. Its calls travel through the ordinary methods of the database and
// its sublevels, with the option TRANSACTION, so encodings, prefixes and hooks all apply to them.

const addon = require('./addon')
const { failure } = require('./errors')
const { copyOf, Unpacker } = require('./packing')

const ignore = () => {}
const endedError = () => failure('SKIPSTONE_TRANSACTION_ENDED', 'The transaction has ended')

// The promise of a call that the body made. It notes whether the body waits for it.
class Call extends Promise {
  isAwaited = false

  static get [Symbol.species]() {
    return Promise
  }

  then(onFulfilled, onRejected) {
    this.isAwaited = true
    return super.then(onFulfilled, onRejected)
  }
}

class Transaction {
  #handle
  #ended = false
  #tail = Promise.resolve() // settles after the last call to the addon
  #running = new Set() // a promise for each call of the body that has not settled
  #failures = []
  #resources = new Set()
  #events = []

  constructor(database) {
    this.#handle = addon.transaction(database)
  }

  assertActive() {
    if (this.#ended) throw endedError()
  }

  // As Gate's submit(). A transaction serves one thread at a time, so its calls run in turn.
  submit(start, input) {
    this.assertActive()
    const copy = copyOf(input)
    const result = this.#tail.then(() => start(this.#handle, copy))
    this.#tail = result.then(ignore, ignore)
    return result
  }

  // Makes a call for the body. The commit waits for the call, in case the body does not.
  track(start) {
    if (this.#ended) return Promise.reject(endedError())
    const call = new Call((resolve) => resolve(start()))
    const settled = Promise.prototype.then
      .call(call, ignore, (error) => this.#failures.push({ call, error }))
      .then(() => this.#running.delete(settled))
    this.#running.add(settled)
    return call
  }

  // Closes an iterator or a sublevel when the transaction ends.
  own(resource) {
    this.#resources.add(resource)
    return resource
  }

  // `emit` is called after the commit, and never if there is none.
  deferEvent(emit) {
    this.#events.push(emit)
  }

  begin() {
    return addon.begin(this.#handle)
  }

  // Waits for the calls that the body left running. It rejects if a call failed without the body's
  // knowledge, since a commit would then apply only a part of the body's writes.
  async finishCalls() {
    while (this.#running.size > 0) await Promise.all(this.#running)
    this.#ended = true
    await this.#tail
    const unseen = this.#failures.find(({ call }) => !call.isAwaited)
    if (unseen !== undefined) throw unseen.error
  }

  // Resolves with null after a success, and otherwise with the conflict. Like begin(), it gives
  // undefined if the addon refuses it.
  commit(sync) {
    return addon
      .commit(this.#handle, sync)
      ?.then((items) => (items.length === 0 ? null : { key: new Unpacker(items).item(false) }))
  }

  emitEvents() {
    for (const emit of this.#events) emit()
  }

  async close() {
    this.#ended = true
    await this.#tail
    addon.close(this.#handle)
    await Promise.all(Array.from(this.#resources, (resource) => resource.close()))
  }
}

module.exports = { Transaction }
