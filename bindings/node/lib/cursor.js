'use strict'

const addon = require('./addon')
const { abortError } = require('./errors')
const { TRANSACTION } = require('./internals')
const { Unpacker } = require('./packing')
const { Range } = require('./range')

// Chunks start small and grow, so a short scan wastes little read-ahead and a long scan makes few
// trips to the thread pool. The addon also limits the bytes in a chunk.
const FIRST_CHUNK = 16
const CHUNK_GROWTH = 4
const CHUNK_MAX = 4096

const NOTHING = new Unpacker(Buffer.alloc(0))

// An iterator of the addon, with the entries that have been read ahead from it.
class Cursor {
  #handle = null
  #transaction // or undefined
  #range
  #reverse
  #signal
  #withKeys
  #withValues
  #unpack
  #chunk = NOTHING
  #chunkSize = FIRST_CHUNK
  #target // the key that the next read seeks to
  #ended = false
  // A failure stays until the next seek. Continuing would skip the entries lost in the failure.
  #failure = null

  // `source` is null for a closed snapshot. `unpack` takes one entry from a chunk.
  constructor(source, options, withKeys, withValues, unpack) {
    this.#range = new Range(options)
    this.#transaction = options[TRANSACTION]
    const create = (source) => {
      this.#handle = addon.iterator(source, withValues, this.#range.pack())
    }
    if (this.#transaction !== undefined)
      this.#transaction.submit(create).catch((error) => (this.#failure = error))
    else if (source !== null) create(source)
    this.#reverse = options.reverse
    this.#signal = options.signal
    this.#withKeys = withKeys
    this.#withValues = withValues
    this.#unpack = unpack
  }

  get needsRead() {
    return this.#chunk.isEmpty && !this.#ended && this.#failure === null
  }

  // Reads about `wanted` entries or more, but at most `allowed`.
  async read(wanted, allowed) {
    const count = Math.min(Math.max(wanted, this.#chunkSize), allowed, CHUNK_MAX)
    const target = this.#target
    this.#chunkSize = Math.min(this.#chunkSize * CHUNK_GROWTH, CHUNK_MAX)
    this.#target = undefined
    const start = () => {
      if (this.#handle === null) throw this.#failure
      return addon.read(
        this.#handle,
        this.#reverse,
        this.#withKeys,
        this.#withValues,
        count,
        target,
      )
    }
    try {
      this.#chunk = new Unpacker(await (this.#transaction?.submit(start) ?? start()))
      if (this.#signal?.aborted) throw abortError(this.#signal)
    } catch (error) {
      this.#failure = error
    }
  }

  // Gives undefined at the end of the chunk.
  take() {
    if (this.#failure !== null) throw this.#failure
    if (this.#chunk.isEmpty || this.#chunk.isAtAbsent) return undefined
    try {
      return this.#unpack(this.#chunk)
    } catch (error) {
      throw (this.#failure = error)
    }
  }

  seek(target) {
    const key = this.#range.seekKey(target, this.#reverse)
    this.#ended = key === null
    this.#target = key ?? undefined
    this.#chunk = NOTHING
    this.#chunkSize = FIRST_CHUNK
    this.#failure = null
  }

  close() {
    if (this.#handle !== null) addon.close(this.#handle)
    this.#chunk = NOTHING
  }
}

module.exports = { Cursor }
