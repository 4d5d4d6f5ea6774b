'use strict'

const { Worker } = require('node:worker_threads')
const { SkipstoneLevel } = require('skipstone-level')
const { directory } = require('./scratch')

// Opens a database that is closed when the test ends.
async function open(t, options = {}, location = directory()) {
  const db = new SkipstoneLevel(location, options)
  t.after(() => db.close())
  await db.open()
  return db
}

// Calls `work(db, data, port)` in a worker that opens the same database. `work` is passed as source
// text, so it cannot use the variables around it.
function inWorker(db, work, data) {
  const source = `
    const { parentPort, workerData } = require('node:worker_threads')
    const { SkipstoneLevel } = require(workerData.module)
    const db = new SkipstoneLevel(workerData.location, { multithreading: true })
    db.open().then(() => (${work})(db, workerData.data, parentPort)).then(() => db.close())`
  const workerData = { module: require.resolve('skipstone-level'), location: db.location, data }
  return new Worker(source, { eval: true, workerData })
}

module.exports = { inWorker, open }
