'use strict'

const fs = require('node:fs/promises')
const addon = require('./addon')
const { MemoryBudget } = require('./budget')
const { checkDuration, checkMonitoring, checkSize } = require('./checks')
const { withLock } = require('./lock')

// The options in the order of the addon's open().
function settingsOf(options) {
  const readOnly = Boolean(options.readOnly)
  return {
    // A reader takes no lock, so it has nothing to share.
    share: Boolean(options.multithreading) && !readOnly,
    create: options.createIfMissing && !readOnly,
    errorIfExists: options.errorIfExists,
    readOnly,
    noMmap: options.mmap === false,
    noCompression: options.compression === false,
    memtableSize: checkSize(options.writeBufferSize, 'writeBufferSize'),
    cacheSize: checkSize(options.cacheSize, 'cacheSize'),
    keptLogSize: checkSize(options.keptLogSize, 'keptLogSize'),
    budget: MemoryBudget.handleOf(options.budget),
  }
}

// Resolves with the addon's handle. `isWanted` is as in withLock().
async function openDatabase(location, options, isWanted) {
  const settings = settingsOf(options)
  // A bad option must be refused before the directory is made.
  checkMonitoring(options)
  checkDuration(options.lockWait, 'lockWait')
  if (settings.create) await fs.mkdir(location, { recursive: true })
  const handle = addon.database()
  const attempt = () => addon.open(handle, ...Object.values(settings), location)
  try {
    await withLock(options, attempt, isWanted)
    return handle
  } catch (error) {
    await addon.close(handle)
    // Programs that use Level match these words in the message.
    if (error?.code === 'SKIPSTONE_NO_DATABASE')
      error.message = `The database does not exist: ${error.message}`
    if (error?.code === 'SKIPSTONE_EXISTS' && settings.share)
      error.message = `${location}: the database already exists`
    throw error
  }
}

module.exports = { openDatabase }
