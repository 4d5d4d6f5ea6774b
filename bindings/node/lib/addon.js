'use strict'

// addon/exports.h describes its functions.
try {
  module.exports = require('../skipstone.node')
} catch (cause) {
  if (cause.code !== 'MODULE_NOT_FOUND') throw cause
  const advice = 'allow its install script, and run `npm rebuild skipstone-level`'
  throw new Error(`skipstone-level has not been built; ${advice}`, { cause })
}
