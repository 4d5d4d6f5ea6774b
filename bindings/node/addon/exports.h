/* The functions that the addon exports. Only lib/ calls them. Each comment lists the JavaScript
 * arguments. A `target` is a database or a transaction, and a `source` may also be a snapshot. A
 * `packed` argument is a series of items (packing.h). A `range` is two packed items, `from` and
 * `to`. */
#ifndef BINDINGS_NODE_EXPORTS_H
#define BINDINGS_NODE_EXPORTS_H

#include "call.h"

/* ---- These return at once. ---- */

/* () gives a database that is yet to be opened. */
bool export_database(struct call *call);
/* (database) */
bool export_snapshot(struct call *call);
/* (source, withValues, range). Without `withValues`, every value reads as empty. */
bool export_iterator(struct call *call);
/* (any handle) gives a promise if the handle is an open database. Closing any other handle cannot
 * fail, so there is nothing to wait for. */
bool export_close(struct call *call);

/* (database) gives a transaction that is yet to begin. */
bool export_transaction(struct call *call);
/* (database, milliseconds) gives whether it took the hold (hold.h). */
bool export_take_hold(struct call *call);
/* (database) */
bool export_release_hold(struct call *call);
/* (database) gives whether any thread's writes are under way. */
bool export_has_writes(struct call *call);

/* (database) gives a feed that is yet to start. */
bool export_feed(struct call *call);
/* (database) gives a snapshot that feedSnapshot() is yet to take. */
bool export_empty_snapshot(struct call *call);

/* (bytes) */
bool export_budget(struct call *call);

/* () gives a monitor for one long job. */
bool export_monitor(struct call *call);
/* (monitor) */
bool export_cancel(struct call *call);
/* (monitor) gives an object with `done` and `total`. */
bool export_progress(struct call *call);

/* ---- This blocks. ---- */

/* (database or snapshot, asText, key) gives a string, a Buffer or undefined. */
bool export_get_sync(struct call *call);

/* ---- These give a promise. ---- */

/* (database, share, createIfMissing, errorIfExists, readOnly, noMmap, noCompression, memtableSize,
 * cacheSize, keptLogSize, budget or undefined, path). instance.h describes `share`. */
bool export_open(struct call *call);
/* (path) */
bool export_destroy(struct call *call);
/* (monitor, path) gives five items for each fault: the file, the message, a count that is 1 if keys
 * are at risk, and the first and the last of those keys. */
bool export_repair(struct call *call);
/* (database, monitor, packed path and earlier backup). Each path ends with a zero byte. */
bool export_backup(struct call *call);
/* (database, monitor, range) */
bool export_compact(struct call *call);
/* (database, range) gives a number of bytes. */
bool export_estimate(struct call *call);
/* (database) */
bool export_refresh(struct call *call);
/* (database) gives an object. */
bool export_stats(struct call *call);

/* (source, asText, key) */
bool export_get(struct call *call);
/* (source, withValues, packed keys) gives an item for each key. The item is absent if the key is
 * missing. Otherwise the item is the value, or is empty without `withValues`. */
bool export_get_many(struct call *call);
/* (iterator, reverse, withKeys, withValues, count, seekTarget or undefined) gives the items of up
 * to `count` entries. An absent item follows them if the iterator has reached the end. */
bool export_read(struct call *call);

/* (feed) gives the commits that are ready, if any. Each is a position, its writes, and an absent
 * item. A position is three counts. A write is a count for its sks_write_kind, and then a key; or a
 * key, a value and a count for the expiry; or the `from`, `to` and `prefix` of a range. */
bool export_feed_read(struct call *call);
/* (feed, empty snapshot) gives a position. */
bool export_feed_snapshot(struct call *call);

/* ---- These give a promise, or undefined while another thread has the hold. ---- */

/* (feed, onlyDurable, position, or no items to start now) gives the position. */
bool export_feed_start(struct call *call);
/* (transaction) */
bool export_begin(struct call *call);
/* (transaction, sync) gives no items after a success. After a conflict it gives one item, the key,
 * which is absent if the conflict has no key. */
bool export_commit(struct call *call);
/* (target, sync, packed writes). Each write is a key and a value; a delete has an absent value. A
 * put's value is followed by the low and the high 32 bits of the time to live, or 0 for none. */
bool export_write(struct call *call);
/* (target, sync, packed key, expected value and writes) applies the writes if the key has that
 * value, or is missing while the item is absent. It gives whether it did. */
bool export_write_if(struct call *call);
/* (target, sync, amount, key) gives the sum. The amount and the sum are BigInts. */
bool export_add(struct call *call);
/* (source, sync, reverse, limit or 0, range) deletes the keys that the source has in the range. The
 * keys of a snapshot are deleted from its database. */
bool export_clear(struct call *call);

#endif
