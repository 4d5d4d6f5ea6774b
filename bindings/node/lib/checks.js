'use strict'

// Checks of what a program passes, where a quiet conversion would do something else than it meant.

// A zero byte would cut the path short, and so name another directory.
function checkPath(location) {
  if (typeof location === 'string' && location !== '' && !location.includes('\0')) return location
  throw new TypeError('The location must be a path, as a string that is not empty')
}

// Both of these give 0, the engine's default, for an option that is not set.

function checkSize(size, name) {
  if (size === undefined) return 0
  if (Number.isSafeInteger(size) && size >= 0) return size
  throw new TypeError(`The option '${name}' must be a whole number of bytes`)
}

function checkTtl(ttl) {
  if (ttl === undefined || ttl === Infinity) return 0
  if (typeof ttl === 'number' && ttl > 0) return Math.min(Math.ceil(ttl), Number.MAX_SAFE_INTEGER)
  throw new TypeError("The option 'ttl' must be a number of milliseconds above 0")
}

module.exports = { checkPath, checkSize, checkTtl }
