'use strict'

// abstract-level's own suite, which is written for tape.
const { SkipstoneLevel } = require('skipstone-level')
const { directory } = require('./scratch')

require('abstract-level/test')({
  test: require('tape'),
  factory: (options) => new SkipstoneLevel(directory(), options),
})
