'use strict'

const { AbstractSnapshot } = require('abstract-level')
const addon = require('./addon')

class Snapshot extends AbstractSnapshot {
  #database
  #handle

  constructor(options, database, handle = addon.snapshot(database)) {
    super(options)
    this.#database = database
    this.#handle = handle
  }

  // Returns null for a closed snapshot. abstract-level refuses every read from a closed snapshot.
  static handleOf(snapshot, database) {
    if (typeof snapshot === 'object' && #handle in snapshot) {
      if (snapshot.#handle === null || snapshot.#database === database) return snapshot.#handle
    }
    throw new TypeError("The option 'snapshot' must be a snapshot of this database")
  }

  async _close() {
    addon.close(this.#handle)
    this.#handle = null
  }
}

module.exports = { Snapshot }
