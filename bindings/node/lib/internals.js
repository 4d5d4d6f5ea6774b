'use strict'

// What the parts of the package know about a level, which is a database or one of its sublevels.

const { notOpenError } = require('./errors')

function rootOf(level) {
  return level.parent === null ? level : level.db
}

// Calls `action`, which returns a promise, now or once the level has opened.
function whenOpen(level, action) {
  if (level.status === 'opening') return level.deferAsync(() => whenOpen(level, action))
  return level.status === 'open' ? action() : Promise.reject(notOpenError())
}

module.exports = { rootOf, whenOpen }
