'use strict'

const { AbstractChainedBatch } = require('abstract-level')
const { Packer } = require('./packing')

// Packs each operation as it is added, so the program may reuse its buffers at once.
class ChainedBatch extends AbstractChainedBatch {
  #packer = new Packer()
  #write

  constructor(db, write) {
    super(db, { add: true })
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
  }

  _clear() {
    this.#packer.size = 0
  }

  async _write(options) {
    if (options.ttl !== undefined) throw new TypeError("Give 'ttl' to each put of a chained batch")
    return this.#write(this.#packer, options)
  }

  async _close() {
    this.#packer = null
  }
}

module.exports = { ChainedBatch }
