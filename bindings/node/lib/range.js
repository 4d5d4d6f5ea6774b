'use strict'

const { Packer } = require('./packing')

const KEY_SIZE_MAX = 1 << 20
const EMPTY = Buffer.alloc(0)
const ZERO = Buffer.alloc(1)

// Always a copy, which the program cannot change.
const bytesOf = (key) => Buffer.from(key)
const after = (key) => Buffer.concat([bytesOf(key), ZERO])

// Returns the first possible key at or after `bound`, or null if there is none. The engine refuses
// a bound longer than the longest key, and after() can produce such a bound.
function ceiling(bound) {
  if (bound.length <= KEY_SIZE_MAX) return bound
  const last = bound.subarray(0, KEY_SIZE_MAX).findLastIndex((byte) => byte < 255)
  return last < 0 ? null : Buffer.concat([bound.subarray(0, last), Buffer.of(bound[last] + 1)])
}

// Converts Level's four bounds to the engine's two. `from` is inclusive. `to` is exclusive, or null
// for an open end.
class Range {
  #from = EMPTY
  #to = null

  constructor({ gt, gte, lt, lte }) {
    if (gte !== undefined) this.#from = ceiling(bytesOf(gte))
    else if (gt !== undefined) this.#from = ceiling(after(gt))
    if (lte !== undefined) this.#to = ceiling(after(lte))
    else if (lt !== undefined) this.#to = ceiling(bytesOf(lt))
    if (this.#from === null) this.#from = this.#to = EMPTY
  }

  pack() {
    const packer = new Packer().item(this.#from)
    return (this.#to === null ? packer.absent() : packer.item(this.#to)).finish()
  }

  // Returns the key to seek for `target`, or null if the seek ends the iterator. A target outside
  // the range must end the iterator, but the engine would clamp it to the range.
  seekKey(target, reverse) {
    const key = bytesOf(target)
    if (key.compare(this.#from) < 0) return null
    if (this.#to !== null && key.compare(this.#to) >= 0) return null
    return reverse ? key.subarray(0, KEY_SIZE_MAX) : ceiling(key)
  }
}

module.exports = { Range }
