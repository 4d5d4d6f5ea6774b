'use strict'

// What the parts of the package know about a level, which is a database or one of its sublevels.

const { notOpenError } = require('./errors')

// The properties of an open database that give its handle in the addon, and its gate.
const HANDLE = Symbol('handle')
const GATE = Symbol('gate')

// The option that makes a call part of a transaction. abstract-level passes an iterator's options
// on only if their names are strings.
const TRANSACTION = 'skipstoneTransaction'

// The option that makes a write depend on a stored `key` having an `expected` value.
const CONDITION = Symbol('condition')

function rootOf(level) {
  return level.parent === null ? level : level.db
}

// Encodes a key of the level, and adds the prefix under which the database stores it.
function storedKey(level, key, options) {
  level._assertValidKey(key)
  const encoding = level.keyEncoding(options.keyEncoding)
  return level.prefixKey(encoding.encode(key), encoding.format, false)
}

// Calls `action`, which returns a promise, now or once the level has opened.
function whenOpen(level, action) {
  if (level.status === 'opening') return level.deferAsync(() => whenOpen(level, action))
  return level.status === 'open' ? action() : Promise.reject(notOpenError())
}

module.exports = { CONDITION, GATE, HANDLE, rootOf, storedKey, TRANSACTION, whenOpen }
