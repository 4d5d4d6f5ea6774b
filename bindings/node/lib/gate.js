'use strict'

// Every write to an open database passes its gate. The gate is normally open. While a transaction
// has the hold, the other writes wait here in the order of their calls, and occupy no thread.
//
// The gate holds off its own thread's writes. The addon refuses those of other threads
// (addon/hold.h), whose gates then poll until the hold has ended.

const { AsyncLocalStorage } = require('node:async_hooks')
const timers = require('node:timers/promises')
const addon = require('./addon')
const { failure, notOpenError } = require('./errors')
const { copyOf } = require('./packing')

const POLL_MS = 1
// How long a new hold waits for the writes that other threads have already started.
const SETTLE_MS = 250

class Gate {
  #db
  #handle
  #hold = null // an object that stands for this thread's hold
  #first = null // of the linked list of waiting calls
  #last = null
  #poll = null
  // Has the hold as its store within the holder's body. It is enabled only during a hold, because
  // it slows every promise in the thread.
  #context = new AsyncLocalStorage()

  constructor(db, handle) {
    this.#db = db
    this.#handle = handle
    db.attachResource(this)
  }

  // Calls `start(handle, input)` now, or once the hold has ended. `start` gives undefined if the
  // addon refuses it. Bytes in `input` are copied if the call has to wait.
  submit(start, input) {
    if (this.#hold === null && this.#first === null) {
      const started = start(this.#handle, input)
      if (started !== undefined) return started
    } else if (this.#hold !== null && this.#context.getStore() === this.#hold) {
      throw failure(
        'SKIPSTONE_INVALID',
        "A transaction's body wrote to the database while it held other writers off; " +
          "write through the body's argument instead",
      )
    }
    return this.#wait(start, copyOf(input))
  }

  // As submit(), but passes at once if `hold` lasts.
  submitAs(hold, start) {
    const started = this.lasts(hold) ? start(this.#handle) : undefined
    if (started !== undefined) return started
    this.release(hold)
    return this.submit(start)
  }

  #wait(start, input) {
    return new Promise((resolve, reject) => {
      const call = { start, input, resolve, reject, next: null }
      if (this.#first === null) this.#first = call
      else this.#last.next = call
      this.#last = call
      if (this.#hold === null) this.#pollLater()
    })
  }

  #pollLater() {
    if (this.#poll !== null) return
    this.#poll = setTimeout(() => {
      this.#poll = null
      this.#resume()
    }, POLL_MS)
  }

  #resume() {
    while (this.#hold === null && this.#first !== null) {
      const call = this.#first
      try {
        const started = call.start(this.#handle, call.input)
        if (started === undefined) return this.#pollLater()
        call.resolve(started)
      } catch (error) {
        call.reject(error)
      }
      this.#first = call.next
      if (this.#first === null) this.#last = null
    }
  }

  // Resolves with a hold that ends by itself after `milliseconds`. Holds are given in turn with the
  // writes, so neither starves the other.
  async hold(milliseconds) {
    const hold = await this.submit((handle) => {
      if (this.#db.status !== 'open') throw notOpenError()
      if (!addon.takeHold(handle, milliseconds)) return undefined
      const taken = { timer: setTimeout(() => this.release(taken), milliseconds) }
      return (this.#hold = taken)
    })
    const deadline = performance.now() + SETTLE_MS
    // A turn of the event loop is enough for most writes, and is much shorter than a timer.
    for (let turns = 0; this.lasts(hold) && addon.hasWrites(this.#handle); turns++) {
      if (performance.now() > deadline) break
      await (turns < 16 ? timers.setImmediate() : timers.setTimeout(POLL_MS))
    }
    return hold
  }

  lasts(hold) {
    return hold !== null && hold === this.#hold
  }

  // Runs the holder's body, in which submit() then throws rather than wait for the body itself.
  runAs(hold, body) {
    return this.lasts(hold) ? this.#context.run(hold, body) : body()
  }

  release(hold) {
    if (!this.lasts(hold)) return
    clearTimeout(hold.timer)
    this.#context.disable()
    this.#hold = null
    addon.releaseHold(this.#handle)
    this.#resume()
  }

  // abstract-level calls this when the database begins to close. It resolves once every write that
  // was waiting has reached the addon, which applies those before it closes.
  async close() {
    this.release(this.#hold)
    if (this.#first !== null) await this.#wait(() => true)
  }
}

module.exports = { Gate }
