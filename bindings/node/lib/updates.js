'use strict'

// Writes that depend on the value which a key has.

const addon = require('./addon')
const { checkOptions } = require('./checks')
const { CONDITION, GATE, rootOf, storedKey, TRANSACTION, whenOpen } = require('./internals')

// Rejects a conditional write that was not applied, so that abstract-level emits no event for it.
const MISMATCH = Symbol('mismatch')

function rejectMismatch(matched) {
  if (!matched) throw MISMATCH
}

// It is a put or a delete with a condition, so hooks and events treat it as any other.
async function compareAndSwap(level, key, expected, desired, options) {
  options = checkOptions(options)
  const condition = { key: storedKey(level, key, options), expected }
  if (expected !== undefined) {
    level._assertValidValue(expected)
    condition.expected = level.valueEncoding(options.valueEncoding).encode(expected)
    level._assertValidValue(condition.expected)
  }
  const conditional = { ...options, sublevel: null, [CONDITION]: condition }
  try {
    await (desired === undefined
      ? level.del(key, conditional)
      : level.put(key, desired, conditional))
    return true
  } catch (error) {
    if (error === MISMATCH) return false
    throw error
  }
}

// Emits the 'write' events that a put of the sum would, from the database down to the level.
function emitSum(level, key, keyEncoding, sum, options) {
  const encodedKey = keyEncoding.encode(key)
  const { parent } = level
  if (parent !== null) {
    const { format } = keyEncoding
    emitSum(
      parent,
      level.prefixKey(encodedKey, format, true),
      parent.keyEncoding(format),
      sum,
      options,
    )
  }
  if (level.listenerCount('write') === 0) return
  const encodedValue = String(sum)
  const isJson = level.valueEncoding().commonName === 'json' && Number.isSafeInteger(Number(sum))
  const value = isJson ? Number(sum) : encodedValue
  const valueEncoding = level.valueEncoding(isJson ? 'json' : 'utf8')
  level.emit('write', [
    { ...options, type: 'put', key, value, keyEncoding, valueEncoding, encodedKey, encodedValue },
  ])
}

async function add(level, key, amount, options) {
  options = checkOptions(options)
  if (typeof amount !== 'bigint' && !Number.isSafeInteger(amount))
    throw new TypeError('The amount must be a safe integer or a bigint')
  if (options.ttl !== undefined) throw new TypeError("Give a counter its 'ttl' with put()")
  const stored = storedKey(level, key, options)
  const start = (target, key) => addon.add(target, Boolean(options.sync), BigInt(amount), key)
  const submit = async () => (options[TRANSACTION] ?? rootOf(level)[GATE]).submit(start, stored)
  const sum = await whenOpen(level, submit)
  emitSum(level, key, level.keyEncoding(options.keyEncoding), sum, options)
  return typeof amount === 'number' && Number.isSafeInteger(Number(sum)) ? Number(sum) : sum
}

module.exports = { add, compareAndSwap, rejectMismatch }
