'use strict'

const { AbstractIterator, AbstractKeyIterator, AbstractValueIterator } = require('abstract-level')
const { Cursor } = require('./cursor')

// abstract-level has three kinds of iterator, which here differ only in what their cursor unpacks.
function iteratorClass(Base, openCursor) {
  return class extends Base {
    #cursor

    constructor(db, options, source) {
      // Open the cursor first, because the base class registers the iterator for its database to
      // close.
      const cursor = openCursor(source, options)
      super(db, options)
      this.#cursor = cursor
    }

    // Not async, because most entries are already buffered, and abstract-level awaits the result.
    _next() {
      const cursor = this.#cursor
      if (!cursor.needsRead) return cursor.take()
      return cursor.read(1, this.limit - this.count).then(() => cursor.take())
    }

    async _nextv(size) {
      const cursor = this.#cursor
      if (cursor.needsRead) await cursor.read(size, this.limit - this.count)
      const entries = []
      for (let entry; entries.length < size && (entry = cursor.take()) !== undefined;) {
        entries.push(entry)
      }
      return entries
    }

    _seek(target) {
      this.#cursor.seek(target)
    }

    async _close() {
      this.#cursor.close()
    }
  }
}

function openEntries(source, options) {
  const keysAsText = options.keyEncoding === 'utf8'
  const valuesAsText = options.valueEncoding === 'utf8'
  const withValues = options.values
  // Entries are counted by their items, so keys are read even if neither keys nor values are
  // wanted.
  const withKeys = options.keys || !withValues
  return new Cursor(source, options, withKeys, withValues, (chunk) => [
    withKeys ? chunk.item(keysAsText) : undefined,
    withValues ? chunk.item(valuesAsText) : undefined,
  ])
}

function openKeys(source, options) {
  const asText = options.keyEncoding === 'utf8'
  return new Cursor(source, options, true, false, (chunk) => chunk.item(asText))
}

function openValues(source, options) {
  const asText = options.valueEncoding === 'utf8'
  return new Cursor(source, options, false, true, (chunk) => chunk.item(asText))
}

module.exports = {
  EntryIterator: iteratorClass(AbstractIterator, openEntries),
  KeyIterator: iteratorClass(AbstractKeyIterator, openKeys),
  ValueIterator: iteratorClass(AbstractValueIterator, openValues),
}
