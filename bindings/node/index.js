'use strict'

const addon = require('./lib/addon')
const { MemoryBudget } = require('./lib/budget')
const { checkPath } = require('./lib/checks')
const { ChainedBatch } = require('./lib/chained-batch')
const { Gate } = require('./lib/gate')
const { CONDITION, GATE, HANDLE, TRANSACTION, whenOpen } = require('./lib/internals')
const { EntryIterator, KeyIterator, ValueIterator } = require('./lib/iterators')
const { Level, LEVEL_METHODS } = require('./lib/level')
const { backup, repair } = require('./lib/maintenance')
const { openDatabase } = require('./lib/open')
const { Packer, Unpacker } = require('./lib/packing')
const { Range } = require('./lib/range')
const { Snapshot } = require('./lib/snapshot')
const { rejectMismatch } = require('./lib/updates')

const MANIFEST = {
  encodings: { buffer: true, utf8: true },
  createIfMissing: true,
  errorIfExists: true,
  explicitSnapshots: true,
  getSync: true,
  has: true,
  seek: true,
  signals: { iterators: true },
  additionalMethods: { ...LEVEL_METHODS, backup: true, refresh: true, stats: true },
}

// Makes a packer for writes. It begins with their condition, if they have one.
function packerFor(options) {
  const condition = options[CONDITION]
  if (condition === undefined) return new Packer()
  const packer = new Packer().item(condition.key)
  return condition.expected === undefined ? packer.absent() : packer.item(condition.expected)
}

// index.d.ts describes the public methods. abstract-level describes the methods whose names begin
// with an underscore.
class SkipstoneLevel extends Level {
  #location
  #handle
  #gate
  #wantsToClose = false

  constructor(location, options) {
    checkPath(location)
    super(MANIFEST, options)
    this.#location = location
  }

  static async destroy(location) {
    return addon.destroy(checkPath(location))
  }

  static async repair(location, options) {
    return repair(location, options)
  }

  get location() {
    return this.#location
  }

  get [HANDLE]() {
    return this.#handle
  }

  get [GATE]() {
    return this.#gate
  }

  async backup(location, options) {
    return backup(this, location, options)
  }

  async refresh() {
    return whenOpen(this, async () => addon.refresh(this.#handle))
  }

  async stats() {
    return whenOpen(this, async () => addon.stats(this.#handle))
  }

  // abstract-level lets an open finish before it closes, so a close must end a wait for the lock.
  close() {
    this.#wantsToClose = true
    return super.close()
  }

  open(options) {
    if (!options?.passive) this.#wantsToClose = false
    return super.open(options)
  }

  async _open(options) {
    this.#handle = await openDatabase(this.#location, options, () => !this.#wantsToClose)
    this.#gate = new Gate(this, this.#handle)
  }

  async _close() {
    await this.#gate.close() // abstract-level has forgotten the gate if an earlier close failed
    return addon.close(this.#handle)
  }

  // The handle to read from.
  #source({ snapshot }) {
    return snapshot == null ? this.#handle : Snapshot.handleOf(snapshot, this.#handle)
  }

  // Both of these call `start(handle, input)`, on the database or in the call's transaction.

  #startRead(options, start, input) {
    return options[TRANSACTION]?.submit(start, input) ?? start(this.#source(options), input)
  }

  #startWrite(options, start, input) {
    return (options[TRANSACTION] ?? this.#gate).submit(start, input)
  }

  // abstract-level awaits the methods below, so they need not be async. An async method would cost
  // an extra promise and several microtasks.

  _get(key, options) {
    const asText = options.valueEncoding === 'utf8'
    return this.#startRead(options, (source, key) => addon.get(source, asText, key), key)
  }

  _getSync(key, options) {
    return addon.getSync(this.#source(options), options.valueEncoding === 'utf8', key)
  }

  async #lookUp(keys, options, withValues) {
    const packer = new Packer()
    for (let i = 0; i < keys.length; i++) packer.item(keys[i])
    const start = (source, packed) => addon.getMany(source, withValues, packed)
    return new Unpacker(await this.#startRead(options, start, packer.finish()))
  }

  async _getMany(keys, options) {
    const values = await this.#lookUp(keys, options, true)
    const asText = options.valueEncoding === 'utf8'
    return keys.map(() => values.item(asText))
  }

  async _hasMany(keys, options) {
    const values = await this.#lookUp(keys, options, false)
    return keys.map(() => values.item(true) !== undefined)
  }

  async _has(key, options) {
    return (await this._hasMany([key], options))[0]
  }

  #write(packer, options, anOperationSyncs = false) {
    const sync = anOperationSyncs || Boolean(options.sync)
    const start =
      options[CONDITION] === undefined
        ? (target, writes) => addon.write(target, sync, writes)
        : (target, writes) => addon.writeIf(target, sync, writes)?.then(rejectMismatch)
    return this.#startWrite(options, start, packer.finish())
  }

  _put(key, value, options) {
    return this.#write(packerFor(options).put(key, value, options.ttl), options)
  }

  _del(key, options) {
    return this.#write(packerFor(options).del(key), options)
  }

  _batch(operations, options) {
    const packer = packerFor(options)
    let sync = false
    for (let i = 0; i < operations.length; i++) {
      packer.operation(operations[i])
      if (operations[i].sync) sync = true
    }
    return this.#write(packer, options, sync)
  }

  _chainedBatch() {
    return new ChainedBatch(this, (packer, options, sync) => this.#write(packer, options, sync))
  }

  _clear(options) {
    const limit = Math.min(Math.max(options.limit, 0), Number.MAX_SAFE_INTEGER)
    const snapshot = options.snapshot == null ? undefined : this.#source(options)
    const start = (target, range) =>
      addon.clear(snapshot ?? target, Boolean(options.sync), options.reverse, limit, range)
    return this.#startWrite(options, start, new Range(options).pack())
  }

  _iterator(options) {
    return new EntryIterator(this, options, this.#source(options))
  }

  _keys(options) {
    return new KeyIterator(this, options, this.#source(options))
  }

  _values(options) {
    return new ValueIterator(this, options, this.#source(options))
  }

  _snapshot(options) {
    return new Snapshot(options, this.#handle)
  }
}

exports.SkipstoneLevel = SkipstoneLevel
exports.MemoryBudget = MemoryBudget
