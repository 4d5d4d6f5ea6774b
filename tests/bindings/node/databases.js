'use strict'

const { SkipstoneLevel } = require('skipstone-level')
const { directory } = require('./scratch')

// Opens a database that is closed when the test ends.
async function open(t, options = {}, location = directory()) {
  const db = new SkipstoneLevel(location, options)
  t.after(() => db.close())
  await db.open()
  return db
}

module.exports = { open }
