'use strict'

const path = require('node:path')

// Where the addon may be: compiled on this machine by install.js, or shipped in a release's tarball.
exports.COMPILED = path.join(__dirname, '..', 'skipstone.node')
exports.PREBUILT = path.join(
  __dirname,
  '..',
  'prebuilt',
  `${process.platform}-${process.arch}.node`,
)
