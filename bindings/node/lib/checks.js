'use strict'

// Checks on arguments for which a silent conversion would do something that the program did not
// mean.

// A zero byte would cut the path short, and so name another directory.
function checkPath(location) {
  if (typeof location === 'string' && location !== '' && !location.includes('\0')) return location
  throw new TypeError('The location must be a path, as a string that is not empty')
}

// checkSize() and checkTtl() return 0, the engine's default, for an option that is not set.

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

// A forgotten argument would otherwise mean a delete.
function checkSwapArguments(count) {
  if (count < 3) throw new TypeError("The arguments 'key', 'expected' and 'desired' are required")
}

function checkDuration(milliseconds, name) {
  if (milliseconds === undefined) return 0
  if (typeof milliseconds === 'number' && milliseconds >= 0) return milliseconds
  throw new TypeError(`The option '${name}' must be a number of milliseconds`)
}

function checkOptions(options) {
  if (options == null || typeof options === 'object') return options ?? {}
  throw new TypeError('The options must be an object')
}

function checkSignal(signal) {
  if (signal == null || signal instanceof AbortSignal) return signal ?? undefined
  throw new TypeError("The option 'signal' must be an AbortSignal")
}

function checkMonitoring(options) {
  const { signal, onProgress } = checkOptions(options)
  if (onProgress !== undefined && typeof onProgress !== 'function')
    throw new TypeError("The option 'onProgress' must be a function")
  return { signal: checkSignal(signal), onProgress }
}

module.exports = {
  checkDuration,
  checkMonitoring,
  checkOptions,
  checkPath,
  checkSignal,
  checkSize,
  checkSwapArguments,
  checkTtl,
}
