'use strict'

const addon = require('./addon')

class MemoryBudget {
  #handle

  constructor(bytes) {
    if (!Number.isSafeInteger(bytes) || bytes < 0)
      throw new TypeError('A budget must be a whole number of bytes')
    this.#handle = addon.budget(bytes)
  }

  static handleOf(budget) {
    if (budget == null) return undefined
    if (typeof budget === 'object' && #handle in budget) return budget.#handle
    throw new TypeError("The option 'budget' must be a MemoryBudget")
  }
}

module.exports = { MemoryBudget }
