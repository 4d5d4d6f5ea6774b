'use strict'

// The change feed, as an async iterator. It sleeps on a timer between reads, so it occupies no
// thread while it waits for a commit.

const { setTimeout: sleep } = require('node:timers/promises')
const addon = require('./addon')
const { checkOptions, checkSignal } = require('./checks')
const { checkPosition, CommitReader, packPosition, unpackPosition } = require('./commits')
const { abortError, failure, notOpenError } = require('./errors')
const { GATE, HANDLE, rootOf, whenOpen } = require('./internals')
const { Unpacker } = require('./packing')
const { Snapshot } = require('./snapshot')

// As in sks_feed_next(), the pauses grow up to this length while nothing is committed.
const PAUSE_MAX_MS = 20

const NOTHING = new Unpacker(Buffer.alloc(0))
const DONE = Object.freeze({ value: undefined, done: true })

class Feed {
  #level
  #reader
  #signal
  #handle = null
  #started
  #position
  #chunk = NOTHING
  #isBusy = false
  #isClosed = false
  // A failure stays until the next snapshot. Continuing could skip a commit.
  #failure = null

  constructor(level, options) {
    options = checkOptions(options)
    this.#level = level
    this.#reader = new CommitReader(level, options)
    this.#signal = checkSignal(options.signal)
    this.#position = checkPosition(options.after)
    if (level.status !== 'opening' && level.status !== 'open') throw notOpenError()
    level.attachResource(this)
    this.#started = whenOpen(rootOf(level), () => this.#start(Boolean(options.sync)))
    this.#started.catch(() => {}) // next() and snapshot() report it
  }

  async #start(onlyDurable) {
    if (this.#isClosed) return
    const db = rootOf(this.#level)
    const handle = (this.#handle = addon.feed(db[HANDLE]))
    const start = (_, position) => addon.feedStart(handle, onlyDurable, position)
    this.#position = unpackPosition(
      new Unpacker(await db[GATE].submit(start, packPosition(this.#position))),
    )
  }

  get position() {
    return this.#position
  }

  [Symbol.asyncIterator]() {
    return this
  }

  // A feed serves one thread at a time.
  async #exclusively(action) {
    if (this.#isBusy)
      throw failure('LEVEL_ITERATOR_BUSY', "The feed's previous call has not completed")
    this.#isBusy = true
    try {
      await this.#started
      return await action()
    } finally {
      this.#isBusy = false
    }
  }

  async next() {
    return this.#isClosed ? DONE : this.#exclusively(() => this.#awaitCommit())
  }

  async #awaitCommit() {
    for (let pause = 1; !this.#isClosed; pause = Math.min(2 * pause, PAUSE_MAX_MS)) {
      if (this.#signal?.aborted) {
        await this.close()
        throw abortError(this.#signal)
      }
      if (this.#failure !== null) throw this.#failure
      try {
        const commit = this.#takeCommit()
        if (commit !== null) return { value: commit, done: false }
        this.#chunk = new Unpacker(await addon.feedRead(this.#handle))
      } catch (error) {
        throw (this.#failure = error)
      }
      if (this.#chunk.isEmpty) await sleep(pause)
    }
    return DONE
  }

  // Gives the next commit that has been read and that concerns the level, or null.
  #takeCommit() {
    while (!this.#chunk.isEmpty) {
      const commit = this.#reader.take(this.#chunk)
      this.#position = commit.position
      if (commit.operations.length > 0) return commit
    }
    return null
  }

  async snapshot() {
    return this.#exclusively(async () => {
      this.#assertOpen()
      const database = rootOf(this.#level)[HANDLE]
      const handle = addon.emptySnapshot(database)
      try {
        this.#position = unpackPosition(
          new Unpacker(await addon.feedSnapshot(this.#handle, handle)),
        )
        this.#assertOpen()
      } catch (error) {
        addon.close(handle)
        throw (this.#failure = error)
      }
      this.#chunk = NOTHING
      this.#failure = null
      return new Snapshot({ owner: this.#level }, database, handle)
    })
  }

  #assertOpen() {
    if (this.#isClosed) throw failure('LEVEL_ITERATOR_NOT_OPEN', 'The feed is closed')
  }

  async return() {
    await this.close()
    return DONE
  }

  async close() {
    this.#isClosed = true
    await this.#started.catch(() => {})
    if (this.#handle !== null) addon.close(this.#handle)
    this.#level.detachResource(this)
  }
}

module.exports = { Feed }
