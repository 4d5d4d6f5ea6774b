'use strict'

// abstract-level emits 'write' and 'clear' as soon as a call resolves, with the call's options.
// Within a transaction that is too early, so the event waits for the commit.

const { CONDITION, TRANSACTION } = require('./internals')

function hasInternals(options) {
  return options?.[TRANSACTION] !== undefined || options?.[CONDITION] !== undefined
}

function withoutInternals(options) {
  const copy = { ...options }
  delete copy[CONDITION]
  delete copy[TRANSACTION]
  return copy
}

// Passes the argument of an event to `emit`, now or after the commit. A 'write' has an array.
function emitCommitted(argument, emit) {
  const isList = Array.isArray(argument)
  const marked = (isList ? argument : [argument]).find(hasInternals)
  if (marked === undefined) return emit(argument)
  const cleaned = isList ? argument.map(withoutInternals) : withoutInternals(argument)
  if (marked[TRANSACTION] === undefined) return emit(cleaned)
  marked[TRANSACTION].deferEvent(() => emit(cleaned))
  return true
}

module.exports = { emitCommitted }
