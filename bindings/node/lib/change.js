'use strict'

const { checkOptions, checkSwapArguments } = require('./checks')
const { rootOf, TRANSACTION } = require('./internals')

// The argument of a transaction's body: one level, as the transaction sees it.
class Change {
  #level
  #transaction

  constructor(level, transaction) {
    this.#level = level
    this.#transaction = transaction
  }

  #checkLevel(level) {
    if (level?.parent !== undefined && rootOf(level) === rootOf(this.#level)) return level
    throw new TypeError("The sublevel must belong to the transaction's database")
  }

  #forward(method, args, options) {
    this.#transaction.assertActive()
    const { sublevel, ...forwarded } = checkOptions(options)
    if (forwarded.snapshot != null) throw new TypeError("A transaction takes no 'snapshot'")
    forwarded[TRANSACTION] = this.#transaction
    const level = sublevel == null ? this.#level : this.#checkLevel(sublevel)
    return level[method](...args, forwarded)
  }

  #call(method, args, options) {
    return this.#transaction.track(() => this.#forward(method, args, options))
  }

  #iterate(method, options) {
    return this.#transaction.own(this.#forward(method, [], options))
  }

  get(key, options) {
    return this.#call('get', [key], options)
  }

  getMany(keys, options) {
    return this.#call('getMany', [keys], options)
  }

  has(key, options) {
    return this.#call('has', [key], options)
  }

  hasMany(keys, options) {
    return this.#call('hasMany', [keys], options)
  }

  put(key, value, options) {
    return this.#call('put', [key, value], options)
  }

  del(key, options) {
    return this.#call('del', [key], options)
  }

  batch(operations, options) {
    return this.#call('batch', [operations], options)
  }

  clear(options) {
    return this.#call('clear', [], options)
  }

  add(key, amount, options) {
    return this.#call('add', [key, amount], options)
  }

  compareAndSwap(key, expected, desired, options) {
    return this.#transaction.track(() => {
      checkSwapArguments(arguments.length)
      return this.#forward('compareAndSwap', [key, expected, desired], options)
    })
  }

  iterator(options) {
    return this.#iterate('iterator', options)
  }

  keys(options) {
    return this.#iterate('keys', options)
  }

  values(options) {
    return this.#iterate('values', options)
  }

  // Takes an existing sublevel, or the arguments that make one.
  sublevel(sublevel, options) {
    this.#transaction.assertActive()
    const level =
      typeof sublevel === 'string' || Array.isArray(sublevel)
        ? this.#transaction.own(this.#level.sublevel(sublevel, options))
        : this.#checkLevel(sublevel)
    return new Change(level, this.#transaction)
  }
}

module.exports = { Change }
