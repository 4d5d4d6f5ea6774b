'use strict'

const { AbstractChainedBatch } = require('abstract-level')
const { Packer } = require('./packing')

// abstract-level does not write a batch that is empty, but such a batch must still sync.
class SyncingBatch extends AbstractChainedBatch {
  constructor(db) {
    super(db, { add: true })
  }

  write(options) {
    if (!options?.sync || this.length > 0) return super.write(options)
    return Promise.all([super.write(options), this.db.sync()]).then(() => {})
  }
}

// Packs each operation as it is added, so the program may reuse its buffers at once.
class ChainedBatch extends SyncingBatch {
  #packer = new Packer()
  #sync = false
  #write

  constructor(db, write) {
    super(db)
    this.#write = write
  }

  _add(operation) {
    const size = this.#packer.size
    try {
      this.#packer.operation(operation)
    } catch (error) {
      this.#packer.size = size
      throw error
    }
    if (operation.sync) this.#sync = true
  }

  _clear() {
    this.#packer.size = 0
    this.#sync = false
  }

  async _write(options) {
    if (options.ttl !== undefined) throw new TypeError("Give 'ttl' to each put of a chained batch")
    return this.#write(this.#packer, options, this.#sync)
  }

  async _close() {
    this.#packer = null
  }
}

// Passes its operations to the parent as an array, so that the parent's hooks see them.
class SublevelBatch extends SyncingBatch {
  #operations = []

  _add(operation) {
    this.#operations.push(operation)
  }

  _clear() {
    this.#operations = []
  }

  async _write(options) {
    return this.db._batch(this.#operations, options)
  }
}

module.exports = { ChainedBatch, SublevelBatch }
