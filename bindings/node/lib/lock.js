'use strict'

// Waits for a database's lock between attempts, and not inside the engine. A wait there would
// block a thread of Node's pool, which the lock's owner may need in order to close.

const { setTimeout } = require('node:timers/promises')
const { checkDuration, checkMonitoring } = require('./checks')
const { abortError } = require('./errors')

const PAUSE_MAX_MS = 25

// Calls `attempt` until it is not refused, under the options `lockWait`, `signal` and `onProgress`.
// The wait also ends if `isWanted` returns false.
async function withLock(options, attempt, isWanted = () => true) {
  const { signal, onProgress } = checkMonitoring(options)
  const deadline = performance.now() + checkDuration(options?.lockWait, 'lockWait')
  for (let pause = 1; ; pause = Math.min(2 * pause, PAUSE_MAX_MS)) {
    if (signal?.aborted) throw abortError(signal)
    try {
      return await attempt()
    } catch (error) {
      if (error.code === 'LEVEL_LOCKED' && performance.now() < deadline && isWanted())
        onProgress?.({ done: 0, total: 0 })
      else if (error.code !== 'SKIPSTONE_WOULD_WAIT') throw error
    }
    await setTimeout(pause)
  }
}

module.exports = { withLock }
