'use strict'

const fs = require('node:fs')
const { COMPILED, PREBUILT } = require('./binaries')

// addon/exports.h describes its functions.
try {
  module.exports = require(fs.existsSync(COMPILED) ? COMPILED : PREBUILT)
} catch (cause) {
  if (cause.code !== 'MODULE_NOT_FOUND' && cause.code !== 'ERR_DLOPEN_FAILED') throw cause
  const advice = 'allow its install script, and run `npm rebuild skipstone-level`'
  throw new Error(`skipstone-level has not been built for this system; ${advice}`, { cause })
}
