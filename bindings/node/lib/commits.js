'use strict'

// Unpacks a feed's positions and commits (addon/exports.h) for one level.

const { failure } = require('./errors')
const { Packer } = require('./packing')

// The values of sks_write_kind.
const PUT = 0
const DELETE = 1

const EMPTY = Buffer.alloc(0)

// A program sees a position as 48 hexadecimal digits. They never begin with 16 zeros, which stand
// for no database.
const POSITION = /^(?!0{16})[0-9a-f]{48}$/

function checkPosition(position) {
  if (position === undefined || (typeof position === 'string' && POSITION.test(position)))
    return position
  throw new TypeError("The option 'after' must be a position that a feed gave")
}

function packPosition(position) {
  const packer = new Packer()
  for (const count of position?.match(/.{16}/g) ?? [])
    packer.item(Buffer.from(count, 'hex').reverse())
  return packer.finish()
}

function unpackPosition(items) {
  let position = ''
  for (let i = 0; i < 3; i++) position += items.item(false).reverse().toString('hex')
  return position
}

// The first key after all those that begin with `prefix`, or undefined if there is none.
function endOf(prefix) {
  const last = prefix.findLastIndex((byte) => byte < 255)
  return last < 0
    ? undefined
    : Buffer.concat([prefix.subarray(0, last), Buffer.of(prefix[last] + 1)])
}

function decode(encoding, bytes) {
  try {
    return encoding.decode(encoding.format === 'utf8' ? bytes.toString() : bytes)
  } catch (error) {
    throw failure('LEVEL_DECODE_ERROR', 'Could not decode a change', error)
  }
}

class CommitReader {
  #prefix
  #keyEncoding
  #valueEncoding

  constructor(level, options) {
    this.#prefix = Buffer.from(level.prefix ?? '')
    this.#keyEncoding = level.keyEncoding(options.keyEncoding)
    this.#valueEncoding = level.valueEncoding(options.valueEncoding)
  }

  // Takes one commit from `items`, and leaves out the writes to other levels.
  take(items) {
    const position = unpackPosition(items)
    const operations = []
    while (!items.isAtAbsent) {
      const kind = items.count()
      const operation =
        kind === PUT || kind === DELETE ? this.#write(items, kind) : this.#clear(items)
      if (operation !== null) operations.push(operation)
    }
    items.item(false)
    return { position, operations }
  }

  // The key without the level's prefix, or undefined for a key of another level.
  #localKey(key) {
    const size = this.#prefix.length
    return this.#prefix.equals(key.subarray(0, size)) ? key.subarray(size) : undefined
  }

  #write(items, kind) {
    const local = this.#localKey(items.item(false))
    const value = kind === PUT ? items.item(false) : undefined
    const expiresAt = kind === PUT ? items.count() : 0
    if (local === undefined) return null
    const key = decode(this.#keyEncoding, local)
    if (kind === DELETE) return { type: 'del', key }
    const put = { type: 'put', key, value: decode(this.#valueEncoding, value) }
    return expiresAt === 0 ? put : { ...put, expiresAt }
  }

  // A bound need not be a key that the level's encoding can decode, so it stays a Buffer.
  #clear(items) {
    let [from = EMPTY, to, prefix] = [items.item(false), items.item(false), items.item(false)]
    if (prefix !== undefined) [from, to] = [prefix, endOf(prefix)]
    const gte = from.compare(this.#prefix) <= 0 ? EMPTY : this.#localKey(from)
    if (gte === undefined || (to !== undefined && to.compare(this.#prefix) <= 0)) return null
    const lt = to && this.#localKey(to)
    return { type: 'clear', gte, ...(lt && { lt }), keyEncoding: 'buffer' }
  }
}

module.exports = { checkPosition, CommitReader, packPosition, unpackPosition }
