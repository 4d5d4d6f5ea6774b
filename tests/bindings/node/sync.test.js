'use strict'

const assert = require('node:assert/strict')
const { test } = require('node:test')
const { open } = require('./databases')

const WRITES = {
  'a put': (db, sync) => db.put('a', 'b', { sync }),
  'a delete': (db, sync) => db.del('a', { sync }),
  'a batch': (db, sync) => db.batch([{ type: 'put', key: 'a', value: 'b', sync: false }], { sync }),
  'an operation of a batch': (db, sync) => db.batch([{ type: 'put', key: 'a', value: 'b', sync }]),
  'an empty batch': (db, sync) => db.batch([], { sync }),
  'a chained batch': (db, sync) => db.batch().put('a', 'b').write({ sync }),
  'a put of a chained batch': (db, sync) => db.batch().put('a', 'b', { sync }).write(),
  'a delete of a chained batch': (db, sync) => db.batch().del('a', { sync }).write(),
  'an empty chained batch': (db, sync) => db.batch().write({ sync }),
  'a clear': (db, sync) => db.clear({ sync }),
  'a clear of an empty range': (db, sync) => db.clear({ gt: 'b', lt: 'a', sync }),
  'a clear with a limit of 0': (db, sync) => db.clear({ limit: 0, sync }),
  'an add': (db, sync) => db.add('n', 1, { sync }),
  'a swap': (db, sync) => db.compareAndSwap('absent', undefined, undefined, { sync }),
  'a swap that is refused': (db, sync) => db.compareAndSwap('absent', 'a', 'b', { sync }),
  'sync()': (db, sync) => sync && db.sync(),
}

for (const [name, write] of Object.entries(WRITES)) {
  test(`${name} syncs when asked to, in a database and in a sublevel`, async (t) => {
    const db = await open(t)
    const sublevel = db.sublevel('outer').sublevel('inner')
    await sublevel.open()
    for (const level of [db, sublevel]) {
      for (const sync of [false, true]) {
        await db.put('earlier', 'write')
        const before = (await db.stats()).syncs
        await write(level, sync)
        assert.equal((await db.stats()).syncs > before, sync)
      }
    }
  })
}
