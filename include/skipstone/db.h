/* Skipstone: an embedded, ordered key-value store. The rules at the top of base.h apply.
 *
 * A database, a snapshot and a transaction are all `sks_db` handles, read with the same calls and
 * released with sks_close(). Threads may share a database or a snapshot. A transaction (with its
 * iterators), an iterator and a loader each serve one thread at a time, as does a batch that is
 * being changed.
 *
 * A call that reads files may also fail with SKS_IO_ERROR or SKS_CORRUPT, and one that writes
 * with SKS_NO_SPACE or SKS_READ_ONLY too.
 *
 * A forked child cannot use its parent's databases, but it can open them again for itself.
 * In the child, releasing an inherited database, snapshot, transaction, iterator, loader, feed
 * or budget does nothing, and any other call on one fails with SKS_INVALID. The bytes of an
 * iterator's current entry are not inherited either, so copy them before the fork.
 */
#ifndef SKIPSTONE_DB_H
#define SKIPSTONE_DB_H

#include "base.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct sks_db sks_db;
typedef struct sks_iter sks_iter;
typedef struct sks_batch sks_batch;
typedef struct sks_loader sks_loader;
typedef struct sks_budget sks_budget;

#define SKS_MAX_BATCH_SIZE ((size_t)1 << 31)

/* The keys from `from` (included) to `to` (excluded), or those that begin with `prefix`. A field
 * whose `data` is NULL sets no limit, so a zeroed range holds every key. A prefix needs the
 * bytewise order unless it is empty, and cannot be combined with `from` or `to`. */
typedef struct {
    sks_slice from, to, prefix;
    uint64_t reserved[2];
} sks_range;

/* ---- Opening and closing ---- */

/* Replaces the built-in Bloom filter, for an order under which different bytes can be equal. The
 * callbacks run on any thread. The struct and the name are copied; `context` must outlive the
 * database. */
typedef struct {
    /* 1 to 255 bytes. A filter stored under another name is not consulted. */
    const char *name;
    /* Returns a summary of `keys` from malloc(), which the library frees, or NULL on failure. */
    void *(*build)(void *context, const sks_slice *keys, size_t count, size_t *size);
    /* Must return true if `key` equals one of the keys that `summary` was built from. */
    bool (*may_contain)(void *context, sks_slice summary, sks_slice key);
    void *context;
    uint64_t reserved[4];
} sks_filter;

/* Later releases may add kinds. */
typedef enum {
    SKS_EVENT_FLUSH,      /* a memtable was written to `bytes` of tables */
    SKS_EVENT_COMPACTION, /* a step has replaced some tables by `bytes` of others */
    SKS_EVENT_STALL,      /* writes were held up, for `duration_ns` since the last such event */
    SKS_EVENT_RECOVERY,   /* the open has replayed `bytes` of logs after a crash */
    SKS_EVENT_ERROR,      /* background work has begun to fail with `status`, and will be retried */
    SKS_EVENT_ERROR_END   /* all background work succeeds again */
} sks_event_kind;

typedef struct {
    sks_event_kind kind;
    sks_status status;
    const char *message; /* one line for a log, which names the database */
    uint64_t bytes, duration_ns;
} sks_event;

/* A listener is called after each event, from sks_open() until sks_close() returns. `event` is
 * valid only during the call. The listener runs on any thread, also on several at once, and writes
 * may be waiting for it, so keep it brief. The only call that it may make on this database is
 * sks_get_stats(). sks_open() stores the handle before the first event. */
typedef void (*sks_listener)(void *context, const sks_event *event);

/* Makes a memory budget of `bytes`, at least 8 MiB, for any number of databases to share. The
 * budget bounds their memtables, cached entries, indexes, filters and background work together. To
 * stay within it the databases flush earlier and cache less; no call fails because of the budget.
 * docs/operation.md lists the memory that it does not cover. A forked child must make its own. */
SKS_API sks_status sks_budget_create(size_t bytes, sks_budget **budget);

/* The databases that use the budget keep it alive. NULL is ignored. */
SKS_API void sks_budget_destroy(sks_budget *budget);

typedef struct {
    bool create_if_missing; /* also creates the directory, but not its parents */
    bool error_if_exists;
    /* A read-only database takes no lock and changes no file, so it works beside a writer in
     * another process. It sees the commits made before it opened, and sks_refresh() catches up. */
    bool read_only;
    /* Uses pread() and pwrite() instead of mappings. Reads and writes are slower, but a failing
     * disk or a file cut short by another program is then an error and not a SIGBUS. */
    bool no_mmap;
    bool no_compression; /* applies to the tables that are written from now on */
    /* Bytes, from 4 KiB to 4 GiB; 0 is 32 MiB. Heavy writing holds up to three memtables. On a
     * small disk, or under a budget, they are made smaller. */
    size_t memtable_size;
    const sks_comparator *order; /* NULL for bytewise; every open must give the same order */
    const sks_filter *filter;    /* NULL for the built-in Bloom filter */
    SKS_NAMELESS union {
        uint64_t reserved[12];
        struct {
            union {
                uint64_t unused[7];
                struct {
                    uint64_t unassigned[6];
                    /* How long sks_open() and sks_repair() wait for another writer to close, before
                     * they return SKS_LOCKED. UINT64_MAX waits for ever. */
                    uint64_t lock_wait_ms;
                };
            };
            /* Bytes of logs to keep after their flush, for feeds (feed.h) that lag behind. Logs are
             * kept whole, so give at least twice `memtable_size`. The option is not stored, so give
             * it at every open. docs/feed.md says how to size it. */
            size_t kept_log_size;
            /* Bytes for the cache of hot entries, up to 2 GiB; 0 is half of `memtable_size`. Under
             * a budget this is ignored, and the databases share the budget's cache. */
            size_t cache_size;
            sks_listener listener; /* NULL for none */
            void *listener_context;
            sks_budget *budget; /* NULL for no limit */
        };
    };
} sks_options;

/* Opens the database in the directory `path`, recovering it after a crash. `options` may be NULL.
 * The handle stays with that directory, wherever it is moved. New files get the mode 0664, less the
 * umask. Those that root creates in another user's database get the owner and the mode of that
 * user's files instead. A writable open upgrades a database of an earlier release, and that release
 * then refuses the database. Errors: SKS_NO_DATABASE, SKS_EXISTS, SKS_LOCKED, SKS_UNSUPPORTED. */
SKS_API sks_status sks_open(const char *path, const sks_options *options, sks_db **db);

/* Releases a handle, even if the call returns an error. NULL is ignored. A transaction that was not
 * committed is dropped.
 *
 * Closing a database makes every write durable; an error means that this failed. The close may then
 * finish some overdue compaction before it gives up the lock. The last database to close stops the
 * background threads. No thread may use the database's snapshots, transactions, iterators, feeds or
 * loaders during the close. Afterwards those return SKS_CLOSED, and must still be released. */
SKS_API sks_status sks_close(sks_db *db);

/* Deletes the database's own files, and the directory if that empties it. A path with no database
 * is not an error. Errors: SKS_LOCKED, SKS_UNSUPPORTED. */
SKS_API sks_status sks_destroy(const char *path);

/* ---- Writing ----
 *
 * A write is atomic, and survives the death of the process once it returns. After any crash the
 * database holds a prefix of its commits. A write that failed with SKS_IO_ERROR or SKS_NO_SPACE
 * may be among them. Writes resume by themselves once the cause has passed. */

/* For `flags`: return only when this write and all earlier ones will survive a loss of power.
 * Inside a transaction it applies to the commit. */
#define SKS_SYNC 1U

/* For the `flags` of the calls in this section: return SKS_WOULD_WAIT, with nothing written, rather
 * than wait for a flush, for compaction, for a sync, for a transaction or for a read from the
 * device. The caller then repeats the call without this flag, on a thread that may block. */
#define SKS_NO_WAIT 16U

/* Stores the value for good, even if the key's earlier value was due to expire. */
SKS_API sks_status sks_put(sks_db *db, sks_slice key, sks_slice value, unsigned flags);

/* As sks_put(), for an entry that acts as deleted `ttl_ms` milliseconds from now (at least 1).
 * docs/durability.md says what a jump of the clock does. */
SKS_API sks_status sks_put_expiring(sks_db *db, sks_slice key, sks_slice value, uint64_t ttl_ms,
                                    unsigned flags);

/* Succeeds whether or not the key is there. */
SKS_API sks_status sks_delete(sks_db *db, sks_slice key, unsigned flags);

/* Deletes every key in `range`, at the cost of one write. A zeroed range is SKS_INVALID here, since
 * it is probably a mistake. To delete all keys, give an empty prefix. */
SKS_API sks_status sks_delete_range(sks_db *db, const sks_range *range, unsigned flags);

/* Applies a batch, in order and all at once. The batch is unchanged. */
SKS_API sks_status sks_write(sks_db *db, const sks_batch *batch, unsigned flags);

/* If the key's value is `expected`, makes it `desired`; otherwise returns SKS_CONFLICT. NULL
 * stands for absent in both. An expired entry is absent, and the new value never expires. */
SKS_API sks_status sks_compare_and_swap(sks_db *db, sks_slice key, const sks_slice *expected,
                                        const sks_slice *desired, unsigned flags);

/* Adds `amount` to a counter, atomically. The value is decimal text with an optional minus sign,
 * and an absent key counts as 0. Any other value, or a sum that does not fit in 64 bits, is
 * SKS_INVALID. A counter that expires keeps its time of expiry. `sum` may be NULL. */
SKS_API sks_status sks_add(sks_db *db, sks_slice key, int64_t amount, int64_t *sum, unsigned flags);

/* Makes every write to the database `db` that has returned survive a loss of power. */
SKS_API sks_status sks_sync(sks_db *db);

/* ---- Reading ---- */

/* Copies the key's value into `value`, or returns SKS_NOT_FOUND. The key may lie in `value`. If
 * `value` is NULL, the call only says whether the key is there, and reads no large value. */
SKS_API sks_status sks_get(sks_db *db, sks_slice key, sks_buffer *value);

/* As sks_get(), but returns SKS_WOULD_WAIT rather than make a read that is likely to go to the
 * device. The caller then calls sks_get(), on a thread that may block. The library can only guess
 * which reads those are, so this call does block now and then. */
SKS_API sks_status sks_try_get(sks_db *db, sks_slice key, sks_buffer *value);

/* As sks_get(), for up to `size` bytes of the value from `offset` on. At the value's end there are
 * fewer bytes, or none. Of a large value, only the parts that hold those bytes are read. `part` and
 * `whole_size` may each be NULL. */
SKS_API sks_status sks_get_part(sks_db *db, sks_slice key, uint64_t offset, size_t size,
                                sks_buffer *part, uint64_t *whole_size);

/* Gets `count` keys from one snapshot, faster than a loop would. On SKS_OK, `found[i]` says
 * whether `values[i]` now holds the value of `keys[i]`. `values` may be NULL, and no key may lie
 * in one of them. */
SKS_API sks_status sks_get_many(sks_db *db, const sks_slice *keys, size_t count, sks_buffer *values,
                                bool *found);

/* Makes an iterator over `range` (NULL: every key). For its whole life it sees what `db` shows
 * now, whatever is written meanwhile, and also once that snapshot or transaction has ended. It
 * holds on to the memory and disk space that it reads. */
SKS_API sks_status sks_iter_create(sks_db *db, const sks_range *range, sks_iter **iter);

/* As sks_iter_create(), for an iterator that reads no large value. sks_iter_value() gives an empty
 * value for every entry. */
SKS_API sks_status sks_iter_create_keys(sks_db *db, const sks_range *range, sks_iter **iter);

SKS_API void sks_iter_destroy(sks_iter *iter); /* NULL is ignored */

/* Each move returns SKS_OK on an entry, SKS_NOT_FOUND past an end, or an error. On a new iterator
 * `next` is `first` and `prev` is `last`; from past an end, the opposite step comes back. After
 * an error, steps repeat it until `first`, `last` or `seek` succeeds. */
SKS_API sks_status sks_iter_first(sks_iter *iter);
SKS_API sks_status sks_iter_last(sks_iter *iter);
SKS_API sks_status sks_iter_seek(sks_iter *iter, sks_relation relation, sks_slice key);
SKS_API sks_status sks_iter_next(sks_iter *iter);
SKS_API sks_status sks_iter_prev(sks_iter *iter);

/* The current entry. The bytes belong to the iterator and last until it moves. Off an entry,
 * `data` is NULL. The expiry is in milliseconds since 1970, or 0 for never. */
SKS_API sks_slice sks_iter_key(const sks_iter *iter);
SKS_API sks_slice sks_iter_value(const sks_iter *iter);
SKS_API uint64_t sks_iter_expiry(const sks_iter *iter);

/* ---- Snapshots and transactions. A handle of the wrong kind is SKS_INVALID. ---- */

/* Makes a handle that reads the database `db` as it is now, with time stopped for expiry. */
SKS_API sks_status sks_snapshot(sks_db *db, sks_db **snapshot);

/* Begins a serializable transaction on the database `db`: a snapshot that also takes writes, and
 * shows them to its own reads alone until sks_commit(). */
SKS_API sks_status sks_begin(sks_db *db, sks_db **transaction);

/* Applies the transaction's writes all at once. Returns SKS_CONFLICT, with nothing applied, if a
 * key that the transaction read, or any key in a range that it scanned, has been written or has
 * expired since sks_begin(). Close the transaction then, and begin another. A transaction that
 * wrote nothing can conflict too. An iterator has scanned only as far as it moved. After any result
 * but SKS_INVALID, the only call left for the handle is sks_close(). */
SKS_API sks_status sks_commit(sks_db *transaction, unsigned flags);

/* Runs `body` in a transaction on the database `db` and commits it. After a conflict it runs `body`
 * again in a new transaction, so `body` should have no other effect. If `body` returns anything but
 * SKS_OK, nothing is written, and that status is returned at once. `body` can neither commit nor
 * close its transaction: both are SKS_INVALID.
 *
 * After a few conflicts, the other writers are made to wait so that the transaction can succeed.
 * They wait for at most 30 seconds, and less if the earlier runs of `body` were short. `body` must
 * write only through its transaction: while the others wait, a write to `db` itself from the thread
 * of `body` is SKS_INVALID. If the transaction still cannot commit, the result is SKS_CONFLICT. */
SKS_API sks_status sks_transact(sks_db *db, sks_status (*body)(void *context, sks_db *transaction),
                                void *context, unsigned flags);

/* After sks_commit() or sks_transact() has met a conflict, gives a key that was read and that
 * another commit has written. `data` is NULL if the conflict has no such key, as with an entry that
 * expired or some range deletes. The bytes last until this thread next calls either function.
 */
SKS_API sks_slice sks_conflict_key(void);

/* ---- Batches ---- */

SKS_API sks_status sks_batch_create(sks_batch **batch);
SKS_API void sks_batch_destroy(sks_batch *batch); /* NULL is ignored */
SKS_API void sks_batch_clear(sks_batch *batch);   /* keeps the memory for reuse */

/* These add a write to the batch, as sks_put() and the others would make it. A time to live counts
 * from this call. Under a custom order, sks_write() refuses a batch with a prefix that is not
 * empty. */
SKS_API sks_status sks_batch_put(sks_batch *batch, sks_slice key, sks_slice value);
SKS_API sks_status sks_batch_put_expiring(sks_batch *batch, sks_slice key, sks_slice value,
                                          uint64_t ttl_ms);
/* Takes the time of expiry itself, as sks_iter_expiry() gives it: 0 is never. */
SKS_API sks_status sks_batch_put_until(sks_batch *batch, sks_slice key, sks_slice value,
                                       uint64_t expiry_ms);
SKS_API sks_status sks_batch_delete(sks_batch *batch, sks_slice key);
SKS_API sks_status sks_batch_delete_range(sks_batch *batch, const sks_range *range);

/* Adds the writes of `source`, which may be `batch` itself. */
SKS_API sks_status sks_batch_append(sks_batch *batch, const sks_batch *source);

typedef enum { SKS_WRITE_PUT, SKS_WRITE_DELETE, SKS_WRITE_DELETE_RANGE } sks_write_kind;

typedef struct {
    sks_write_kind kind;
    sks_slice key, value;
    uint64_t expiry_ms; /* since 1970, or 0 for never */
    sks_range range;
} sks_batch_entry;

/* Calls `visit` for each write in order, until it returns false. The entry lasts for that call,
 * which must not change the batch. */
SKS_API sks_status sks_batch_each(const sks_batch *batch,
                                  bool (*visit)(void *context, const sks_batch_entry *entry),
                                  void *context);

/* Encoding turns a batch into checksummed bytes (docs/format.md). Decoding adds the writes in such
 * bytes to a batch. If decoding fails with SKS_CORRUPT or SKS_UNSUPPORTED, the batch is left
 * unchanged. */
SKS_API sks_status sks_batch_encode(const sks_batch *batch, sks_buffer *bytes);
SKS_API sks_status sks_batch_decode(sks_batch *batch, sks_slice bytes);

/* ---- Bulk load ---- */

/* Starts a load into the database `db`. Entries go straight to tables, in bounded memory and in
 * any order; ascending keys are fastest. A later put of a key replaces an earlier one. */
SKS_API sks_status sks_loader_create(sks_db *db, sks_loader **loader);

/* After any failure but SKS_INVALID, the load can only be destroyed. */
SKS_API sks_status sks_loader_put(sks_loader *loader, sks_slice key, sks_slice value);
SKS_API sks_status sks_loader_put_until(sks_loader *loader, sks_slice key, sks_slice value,
                                        uint64_t expiry_ms); /* as sks_batch_put_until() */

/* Makes all the entries visible at once, as one synced commit, even if there are none. Call it at
 * most once. */
SKS_API sks_status sks_loader_commit(sks_loader *loader);

/* Returns how many of the load's puts were replaced by a later put of the same key. The count is 0
 * until the commit. */
SKS_API uint64_t sks_loader_replaced(const sks_loader *loader);

/* Releases the loader and discards what it did not commit. NULL is ignored. */
SKS_API void sks_loader_destroy(sks_loader *loader);

/* ---- Maintenance. These calls take a database, not a snapshot or a transaction. ---- */

/* Writes the entries that are in memory to tables, and returns when those are durable. */
SKS_API sks_status sks_flush(sks_db *db);

/* Flushes, then merges the tables that hold `range` (NULL: every key), and frees the space of
 * overwritten, deleted and expired entries. It needs free space for only a few tables at a time. */
SKS_API sks_status sks_compact(sks_db *db, const sks_range *range);

/* Brings a read-only database up to date. Its snapshots and iterators keep what they see. A
 * writable database is always up to date. Errors: SKS_NO_DATABASE if the database was destroyed, or
 * its directory now holds another; the handle then shows what it did before. If the directory was
 * moved, the handle stays with it, whatever has taken its path. */
SKS_API sks_status sks_refresh(sks_db *db);

/* Writes a durable, consistent copy into `path`, a new or empty directory, while writes go on. An
 * unfinished copy does not open; sks_destroy() removes it. On the database's own file system the
 * tables are linked and not checked. Errors: SKS_EXISTS. */
SKS_API sks_status sks_backup(sks_db *db, const char *path);

/* As sks_backup(), but links the tables that the earlier backup `previous` already holds, so only
 * the new ones are copied. That needs `previous` and `path` to be on one file system. The new
 * backup is still a whole database, and either may be removed. Each linked table is read and
 * checked, and a damaged one is copied from `db` instead. Errors: SKS_EXISTS; SKS_NO_DATABASE if
 * `previous` holds no database. */
SKS_API sks_status sks_backup_since(sks_db *db, const char *path, const char *previous);

/* The bytes from `offset` on, of the file `name`, which has `file_size` bytes in all. */
typedef struct {
    const char *name;
    uint64_t file_size, offset;
    sks_slice bytes;
} sks_backup_piece;

/* Hands the files of a backup to `take`, one after another and each from its start to its end. A
 * piece lasts for the call, which may read the database but must not close it. If `take` returns
 * anything but SKS_OK, the backup ends with that status. Every byte is checked before it is handed
 * over. The manifest comes last, and the other files do not open without it. `scratch` is a new or
 * empty directory. The call writes a few memtables' worth of tables there, and leaves it empty.
 * Errors: SKS_EXISTS. */
SKS_API sks_status sks_backup_stream(sks_db *db, const char *scratch,
                                     sks_status (*take)(void *context,
                                                        const sks_backup_piece *piece),
                                     void *context);

/* Estimates the stored bytes and the keys in `range` (NULL: every key) without a scan. Entries
 * that were overwritten or deleted count until they are compacted. Entries that are still in memory
 * are sampled, so their count can be off by a quarter or more. Either result may be NULL. */
SKS_API sks_status sks_estimate(sks_db *db, const sks_range *range, uint64_t *bytes,
                                uint64_t *keys);

typedef struct {
    uint64_t sequence; /* of the latest visible write */
    uint64_t memtables, memtable_bytes;
    uint64_t logs, log_bytes;
    uint64_t runs, tables, table_bytes, table_keys, table_deletes;
    uint64_t range_deletes;         /* that still hide entries */
    uint64_t compaction_debt_bytes; /* that compaction would merge if writes stopped */
    uint64_t snapshots;             /* live ones, transactions included */
    /* Since the database was opened: */
    uint64_t flushes, flush_bytes, compactions, compaction_bytes, stall_ns;
    SKS_NAMELESS union {
        uint64_t reserved[14];
        struct {
            /* An estimate of the table bytes that are overwritten, deleted or expired, including
             * those that only snapshots keep. It can be too high after many puts of new keys,
             * because it may take them for overwrites. */
            uint64_t dead_bytes;
            /* Bytes held now, also for iterators. Under a budget the cache is the shared one. */
            uint64_t memtable_memory, cache_memory, index_memory, filter_memory;
            /* Since the database was opened: */
            uint64_t cache_hits, cache_misses; /* of gets that reached a table */
            uint64_t bytes_read; /* from files, whether the system had them cached or not */
            uint64_t syncs;
            uint64_t background_errors;
            /* An sks_status. It keeps its value after the error has ended. */
            uint64_t last_background_error;
        };
    };
} sks_stats;

SKS_API sks_status sks_get_stats(sks_db *db, sks_stats *stats);

/* Returns the error that flushes or compaction are now meeting in the background, with its message,
 * or SKS_OK. */
SKS_API sks_status sks_background_error(sks_db *db);

/* ---- Long calls ---- */

/* How many bytes a call has worked through. `total` is an estimate, which may grow, and is never
 * less than `done`. Both are 0 while a call waits for a database's lock. */
typedef struct {
    uint64_t done, total;
} sks_progress;

/* A monitor is told the progress of a thread's long calls: sks_compact(), the three backups,
 * sks_verify(), sks_repair(), the commit of a load, and a wait for a database's lock. `report` runs
 * on that thread, at the start of the work and often during it. It may be silent while a memtable
 * is flushed. `report` may read the database, but must not write to it, maintain it or close it.
 *
 * If `report` returns false, the call soon returns SKS_CANCELLED. The database is then sound: a
 * compaction keeps the steps that it has finished, a backup leaves its directory empty, a repair
 * can be run again, and a load is not committed. A load or a repair that has begun to take effect
 * calls `report` no more, and runs to its end. */
typedef struct {
    bool (*report)(void *context, const sks_progress *progress); /* NULL for no monitor */
    void *context;
} sks_monitor;

/* Sets the calling thread's monitor, and returns the one that it replaces. A thread starts with
 * none. */
SKS_API sks_monitor sks_set_monitor(sks_monitor monitor);

/* ---- Damage. Give these calls the order and the filter that the database is opened with. ---- */

typedef struct {
    const char *file;    /* its path */
    uint64_t offset;     /* 0 for a fault of the whole file */
    const char *message; /* names the file, the offset and the fault */
    /* From sks_repair(): whether entries may be lost. Keys from `first` to `last`, both included,
     * may then be missing or have an older value. NULL `data` is an open end. */
    bool keys_at_risk;
    sks_slice first, last;
} sks_damage;

/* Is called for each fault. `damage` is valid only during the call. */
typedef void (*sks_damage_report)(void *context, const sks_damage *damage);

/* Reads every byte of the database, checking checksums and order. It changes nothing and works
 * beside a writer. Returns SKS_CORRUPT if it found a fault. `options` and `report` may be NULL.
 * Errors: SKS_NO_DATABASE, SKS_UNSUPPORTED. */
SKS_API sks_status sks_verify(const char *path, const sks_options *options,
                              sks_damage_report report, void *context);

/* Rebuilds a closed database from all that is readable, which needs room for a second copy.
 * Damaged files are kept in its subdirectory `damaged`. Returns SKS_OK if the database now opens,
 * even with entries lost. It can be interrupted and run again. `options` and `report` may be NULL.
 * Errors: SKS_NO_DATABASE, SKS_LOCKED, SKS_UNSUPPORTED. */
SKS_API sks_status sks_repair(const char *path, const sks_options *options,
                              sks_damage_report report, void *context);

#ifdef __cplusplus
}
#endif

#endif
