/* The public calls that read single keys. */
#include "db/handle.h"
#include "db/lookup.h"
#include "sstable/read_ahead.h"

enum {
    /* A thread keeps its scratch buffers between gets, but only up to this size, so that one huge
     * value does not tie up memory in every thread. */
    SCRATCH_KEPT_MAX = 4 << 20,
    /* A multi-get works on this many keys at a time, which is about as many cache misses as a core
     * can have in flight. */
    KEYS_TOGETHER = 20,
};

/* What a caller wants of an entry: up to `size` bytes of the value from `offset` on, unless `part`
 * is NULL. The last two fields are set if the entry is found. */
struct request {
    sks_buffer *part;
    uint64_t offset;
    size_t size;
    bool never_waits;
    uint64_t whole_size, expiry_ms;
};

struct reading {
    sks_db *db;
    struct pin pin;
    struct table_scratch *scratch; /* Points to the thread's scratch, or else to `own_scratch`. */
    struct table_scratch own_scratch;
};

static ALWAYS_INLINE void begin_reading(struct reading *reading, sks_db *db, bool timed)
{
    reading->db = db;
    handle_pin(db, timed, &reading->pin);
    if (reading->pin.reader != NULL) {
        reading->scratch = &reading->pin.reader->scratch;
    } else {
        reading->own_scratch = (struct table_scratch){0};
        reading->scratch = &reading->own_scratch;
    }
}

static ALWAYS_INLINE sks_status end_reading(struct reading *reading, sks_status status)
{
    struct table_scratch *scratch = reading->scratch;
    if (reading->pin.reader == NULL || table_scratch_size(scratch) > SCRATCH_KEPT_MAX)
        table_scratch_free(scratch);
    handle_unpin(&reading->pin);
    return status;
}

static ALWAYS_INLINE sks_status read_part(struct reading *reading, const struct revision *revision,
                                          struct request *request)
{
    const struct value_reference reference = revision_reference(revision);
    request->expiry_ms = revision->expiry_ms;
    request->whole_size = revision->is_reference ? reference.size : revision->value.size;
    if (request->part == NULL)
        return SKS_OK;
    const uint64_t offset = MIN(request->offset, request->whole_size);
    const size_t size = MIN(request->size, request->whole_size - offset);
    if (revision->is_reference && request->never_waits && read_may_wait(size))
        return SKS_WOULD_WAIT;
    return revision->is_reference
               ? version_read_value(reading->pin.view.superversion->version, reference, offset,
                                    size, reading->scratch, request->part)
               : buffer_assign(request->part,
                               slice_of(slice_after(revision->value, offset).data, size));
}

/* Gives the caller the value that a finished lookup has found. In a transaction, also records the
 * read. */
static ALWAYS_INLINE sks_status deliver_value(struct reading *reading, const struct lookup *lookup,
                                              struct request *request)
{
    sks_db *db = reading->db;
    const bool live = lookup_is_live(lookup, handle_order(db));
    /* A value that the transaction wrote itself does not depend on any other writer. */
    if (db->kind == HANDLE_TRANSACTION &&
        !(lookup->found && lookup->revision.sequence > SEQUENCE_LIMIT)) {
        struct read_set *reads = &db->transaction.reads;
        TRY(read_set_add_key(reads, lookup->key));
        if (live)
            reads->expiry_ms = expiry_earlier(reads->expiry_ms, lookup->revision.expiry_ms);
    }
    return live ? read_part(reading, &lookup->revision, request) : SKS_NOT_FOUND;
}

static sks_status get(sks_db *db, sks_slice key, struct request *request)
{
    /* The first try does not read the clock, so entries that never expire do not pay for that. */
    for (bool timed = false;; timed = true) {
        struct reading reading;
        struct lookup lookup;
        begin_reading(&reading, db, timed);
        lookup_start(&lookup, &reading.pin.view, key_or_empty(key));
        lookup.may_wait = !request->never_waits;
        const sks_status status = lookup_run_all_stages(&lookup, reading.scratch);
        if (status != SKS_OK)
            return end_reading(&reading, status);
        if (!lookup.found || lookup.revision.expiry_ms == 0 || reading.pin.view.time_ms != 0)
            return end_reading(&reading, deliver_value(&reading, &lookup, request));
        /* If nothing has been committed since the first try, its result is still valid. */
        reading.pin.view.time_ms = clock_now_ms();
        if (sequencer_visible(&db->engine->store.sequencer) == reading.pin.view.sequence)
            return end_reading(&reading, deliver_value(&reading, &lookup, request));
        end_reading(&reading, SKS_OK);
    }
}

sks_status handle_get(sks_db *db, sks_slice key, bool may_wait, sks_buffer *value,
                      uint64_t *expiry_ms)
{
    struct request request = {value, .size = SIZE_MAX, .never_waits = !may_wait};
    TRY(get(db, key, &request));
    *expiry_ms = request.expiry_ms;
    return SKS_OK;
}

sks_status sks_get(sks_db *db, sks_slice key, sks_buffer *value)
{
    REQUIRE(db);
    TRY(handle_check(db));
    TRY(key_check(key));
    return get(db, key, &(struct request){value, .size = SIZE_MAX});
}

sks_status sks_try_get(sks_db *db, sks_slice key, sks_buffer *value)
{
    REQUIRE(db);
    TRY(handle_check(db));
    TRY(key_check(key));
    return get(db, key, &(struct request){value, .size = SIZE_MAX, .never_waits = true});
}

sks_status sks_get_part(sks_db *db, sks_slice key, uint64_t offset, size_t size, sks_buffer *part,
                        uint64_t *whole_size)
{
    REQUIRE(db);
    TRY(handle_check(db));
    TRY(key_check(key));
    struct request request = {part, offset, .size = size};
    TRY(get(db, key, &request));
    if (whole_size != NULL)
        *whole_size = request.whole_size;
    return SKS_OK;
}

static sks_status get_together(struct reading *reading, const sks_slice *keys, size_t count,
                               sks_buffer *values, bool *found)
{
    struct lookup lookups[KEYS_TOGETHER];
    for (size_t i = 0; i < count; i++)
        lookup_start(&lookups[i], &reading->pin.view, key_or_empty(keys[i]));
    for (size_t i = 0; i < count; i++)
        TRY(lookup_search_memtables(&lookups[i]));
    for (size_t i = 0; i < count; i++)
        TRY(lookup_probe_filters(&lookups[i]));
    for (size_t i = 0; i < count; i++)
        lookup_search_index(&lookups[i]);
    for (size_t i = 0; i < count; i++)
        lookup_prefetch_block_ends(&lookups[i]);
    reads_take_sample();
    for (size_t i = 0, asked = 0; i < count; i++) {
        for (asked = MAX(asked, i); asked < count && reads_are_cold(); asked++)
            lookup_ask_for_block(&lookups[asked]);
        if (i == 0)
            lookup_prefetch_block(&lookups[0]);
        /* A block spans many cache lines, so prefetching one block ahead is enough. */
        if (i + 1 < count)
            lookup_prefetch_block(&lookups[i + 1]);
        TRY(lookup_finish(&lookups[i], reading->scratch));
        struct request request = {values != NULL ? &values[i] : NULL, .size = SIZE_MAX};
        const sks_status status = deliver_value(reading, &lookups[i], &request);
        if (status != SKS_OK && status != SKS_NOT_FOUND)
            return status;
        found[i] = status == SKS_OK;
    }
    return SKS_OK;
}

sks_status sks_get_many(sks_db *db, const sks_slice *keys, size_t count, sks_buffer *values,
                        bool *found)
{
    REQUIRE(db);
    TRY(handle_check(db));
    if (count == 0)
        return SKS_OK;
    REQUIRE(keys);
    REQUIRE(found);
    for (size_t i = 0; i < count; i++)
        TRY(key_check(keys[i]));
    struct reading reading;
    begin_reading(&reading, db, true);
    sks_status status = SKS_OK;
    for (size_t at = 0; at < count && status == SKS_OK; at += KEYS_TOGETHER)
        status = get_together(&reading, keys + at, MIN(count - at, KEYS_TOGETHER),
                              values != NULL ? values + at : NULL, found + at);
    return end_reading(&reading, status);
}
