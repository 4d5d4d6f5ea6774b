'use strict'

// The items of addon/packing.h, and the writes of addon/exports.h.

const { isUint8Array } = require('node:util').types
const { checkTtl } = require('./checks')

const ABSENT = 0xffffffff
const PACKED_MAX = 2 ** 31 - 1
// Up to this many bytes, a loop here is faster than a call into Node.
const SHORT = 32
// The largest buffer that is kept for reuse.
const SPARE_MAX = 1 << 20

// The buffer of the last packer that finished, kept for the next packer.
let spare = null

class Packer {
  #bytes = spare ?? Buffer.allocUnsafeSlow(1024)
  // Lowering `size` discards the items that were added since it had that value.
  size = 0

  constructor() {
    spare = null
  }

  // The result stays valid until the next packer is created. The addon copies it before then.
  finish() {
    if (this.#bytes.length <= SPARE_MAX) spare = this.#bytes
    return new Uint8Array(this.#bytes.buffer, 0, this.size)
  }

  put(key, value, ttl) {
    const milliseconds = checkTtl(ttl)
    this.item(key).item(value)
    return this.#number(milliseconds >>> 0).#number(Math.floor(milliseconds / 2 ** 32))
  }

  del(key) {
    return this.item(key).absent()
  }

  operation({ type, key, value, ttl }) {
    return type === 'put' ? this.put(key, value, ttl) : this.del(key)
  }

  absent() {
    return this.#number(ABSENT)
  }

  item(data) {
    if (typeof data === 'string') {
      if (data.length > SHORT || !this.#tryAscii(data)) this.#text(data)
    } else if (isUint8Array(data)) {
      this.#number(data.length).#reserve(data.length).set(data, this.size)
      this.size += data.length
    } else {
      throw new TypeError(`An encoding gave ${typeof data} in place of a string or a Buffer`)
    }
    return this
  }

  #tryAscii(text) {
    const bytes = this.#reserve(4 + text.length)
    const start = this.size + 4
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i)
      if (code > 127) return false
      bytes[start + i] = code
    }
    this.#number(text.length).size += text.length
    return true
  }

  #text(text) {
    // Three bytes for each UTF-16 unit are always enough. An exact count is worthwhile only for
    // long text.
    const room = text.length < 4096 ? 3 * text.length : Buffer.byteLength(text)
    const size = this.#reserve(4 + room).write(text, this.size + 4, room)
    this.#number(size).size += size
  }

  #number(number) {
    const bytes = this.#reserve(4)
    const at = this.size
    bytes[at] = number
    bytes[at + 1] = number >>> 8
    bytes[at + 2] = number >>> 16
    bytes[at + 3] = number >>> 24
    this.size = at + 4
    return this
  }

  #reserve(size) {
    if (this.size + size > this.#bytes.length) this.#grow(this.size + size)
    return this.#bytes
  }

  #grow(needed) {
    if (needed > PACKED_MAX) {
      const error = new RangeError('One call takes up to 2 GiB of keys and values')
      throw Object.assign(error, { code: 'SKIPSTONE_INVALID' })
    }
    const bytes = Buffer.allocUnsafeSlow(Math.min(needed + this.#bytes.length, PACKED_MAX))
    this.#bytes.copy(bytes, 0, 0, this.size)
    this.#bytes = bytes
  }
}

// Each item gets memory of its own. A slice would keep its whole chunk alive for as long as the
// program keeps that one key, and its `buffer` would show the other entries.
class Unpacker {
  #bytes
  #offset = 0

  constructor(bytes) {
    this.#bytes = bytes
  }

  get isEmpty() {
    return this.#offset === this.#bytes.length
  }

  get isAtAbsent() {
    return !this.isEmpty && this.#bytes.readUInt32LE(this.#offset) === ABSENT
  }

  // The number in an item from pack_count().
  count() {
    return Number(this.item(false).readBigUInt64LE())
  }

  // A string, a Buffer, or undefined for an absent item.
  item(asText) {
    const bytes = this.#bytes
    const size = bytes.readUInt32LE(this.#offset)
    const start = (this.#offset += 4)
    if (size === ABSENT) return undefined
    this.#offset += size
    if (asText) return bytes.toString(undefined, start, start + size)
    const copy = Buffer.allocUnsafeSlow(size)
    if (size > SHORT) bytes.copy(copy, 0, start, start + size)
    else for (let i = 0; i < size; i++) copy[i] = bytes[start + i]
    return copy
  }
}

// A call that starts later needs its own copy of a key or of packed items.
function copyOf(input) {
  return isUint8Array(input) ? new Uint8Array(input) : input
}

module.exports = { copyOf, Packer, Unpacker }
