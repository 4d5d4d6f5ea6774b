'use strict'

function failure(code, message, cause) {
  return Object.assign(new Error(message, cause === undefined ? {} : { cause }), { code })
}

function notOpenError() {
  return failure('LEVEL_DATABASE_NOT_OPEN', 'Database is not open')
}

function abortError(signal) {
  const error = failure('LEVEL_ABORTED', 'Operation has been aborted', signal.reason)
  return Object.assign(error, { name: 'AbortError' })
}

module.exports = { abortError, failure, notOpenError }
