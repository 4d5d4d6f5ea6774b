'use strict'

const addon = require('./addon')
const { checkMonitoring } = require('./checks')
const { abortError } = require('./errors')

const POLL_MS = 50

// Node waits for its pool's threads before it exits, so process.exit() cancels the long calls.
const running = new Set()
const cancelAll = () => running.forEach((monitor) => addon.cancel(monitor))

// Runs a long call under the options `signal` and `onProgress`. `start` passes the monitor to the
// addon. The outcome is always the engine's, so a call that finished despite an abort succeeds.
async function runMonitored(options, start) {
  const { signal, onProgress } = checkMonitoring(options)
  if (signal?.aborted) throw abortError(signal)
  const monitor = addon.monitor()
  const cancel = () => addon.cancel(monitor)
  let reported = null
  let thrown = null

  function report() {
    if (onProgress === undefined || thrown !== null) return
    const progress = addon.progress(monitor)
    if (progress.done === reported?.done && progress.total === reported.total) return
    reported = { ...progress }
    try {
      onProgress(progress)
    } catch (error) {
      thrown = { error }
      cancel()
    }
  }

  const timer = onProgress && setInterval(report, POLL_MS)
  signal?.addEventListener('abort', cancel)
  if (running.size === 0) process.on('exit', cancelAll)
  running.add(monitor)
  try {
    report()
    const result = await start(monitor)
    report()
    return result
  } catch (error) {
    if (error.code !== 'LEVEL_ABORTED') throw error
    if (thrown !== null) throw thrown.error
    throw signal?.aborted ? abortError(signal) : error
  } finally {
    clearInterval(timer)
    signal?.removeEventListener('abort', cancel)
    running.delete(monitor)
    if (running.size === 0) process.off('exit', cancelAll)
  }
}

module.exports = { runMonitored }
