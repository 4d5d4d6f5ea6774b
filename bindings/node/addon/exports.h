/* What the addon offers to lib/, which alone calls it. A `source` is a database or a snapshot. What
 * is `packed` is a series of items (packing.h), and a packed `range` is its `from` and its `to`. */
#ifndef BINDINGS_NODE_EXPORTS_H
#define BINDINGS_NODE_EXPORTS_H

#include "call.h"

/* ---- These return at once. ---- */

/* () gives a database that is yet to be opened. */
bool export_database(struct call *call);
/* (database) */
bool export_snapshot(struct call *call);
/* (source, range) */
bool export_iterator(struct call *call);
/* (any handle) gives a promise for an open database. The others cannot fail, so nobody waits. */
bool export_close(struct call *call);

/* ---- This blocks. ---- */

/* (source, asText, key) gives a string, a Buffer or undefined. */
bool export_get_sync(struct call *call);

/* ---- These give a promise. ---- */

/* (database, createIfMissing, errorIfExists, readOnly, noMmap, noCompression, memtableSize,
 * cacheSize, path) */
bool export_open(struct call *call);
/* (path) */
bool export_destroy(struct call *call);
/* (database, path) */
bool export_backup(struct call *call);
/* (database) */
bool export_refresh(struct call *call);
/* (database) gives an object. */
bool export_stats(struct call *call);

/* (source, asText, key) */
bool export_get(struct call *call);
/* (source, withValues, packed keys) gives an item for each key: absent, its value, or empty. */
bool export_get_many(struct call *call);
/* (iterator, reverse, withKeys, withValues, count, seekTarget or undefined) gives the items of up
 * to `count` entries, and then an absent one if it has met the end. */
bool export_read(struct call *call);

/* (database, sync, packed writes). A write is its key and its value, which is absent in a delete.
 * After a value come the low and the high 32 bits of its time to live, which is 0 for none. */
bool export_write(struct call *call);
/* (source, sync, reverse, limit or 0, range) deletes from the database what the source holds. */
bool export_clear(struct call *call);

#endif
