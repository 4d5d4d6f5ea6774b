'use strict'

const { Packer } = require('./packing')

const KEY_SIZE_MAX = 1 << 20
const EMPTY = Buffer.alloc(0)
const ZERO = Buffer.alloc(1)

// Always a copy, which the program cannot change.
const bytesOf = (key) => Buffer.from(key)
const after = (key) => Buffer.concat([bytesOf(key), ZERO])

// The engine takes no bound that is longer than a key can be, as the one after a longest key is.
// This gives the first possible key from `bound` on, or null if there is none.
function ceiling(bound) {
  if (bound.length <= KEY_SIZE_MAX) return bound
  const last = bound.subarray(0, KEY_SIZE_MAX).findLastIndex((byte) => byte < 255)
  return last < 0 ? null : Buffer.concat([bound.subarray(0, last), Buffer.of(bound[last] + 1)])
}

// Level's four bounds as the engine's two: `from` is included, and `to` is not, or is null.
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

  // The key to seek for `target`, or null if that ends the iterator. The engine would move a
  // target that lies outside into the range.
  seekKey(target, reverse) {
    const key = bytesOf(target)
    if (key.compare(this.#from) < 0) return null
    if (this.#to !== null && key.compare(this.#to) >= 0) return null
    return reverse ? key.subarray(0, KEY_SIZE_MAX) : ceiling(key)
  }
}

module.exports = { Range }
