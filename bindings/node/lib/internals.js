'use strict'

// What the parts of the package know about a level, which is a database or one of its sublevels.

const { notOpenError } = require('./errors')

// The property of an open database that gives its handle in the addon.
const HANDLE = Symbol('handle')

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

module.exports = { HANDLE, rootOf, storedKey, whenOpen }
