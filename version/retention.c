#include "version/retention.h"

#include "base/os/clock.h"

/* Returns the index in the horizon of the oldest reader that sees a revision. */
static size_t oldest_reader_that_sees(const struct horizon *horizon, uint64_t sequence)
{
    size_t low = 0;
    for (size_t high = horizon->count; low < high;) {
        const size_t middle = (low + high) / 2;
        if (horizon->sequences[middle] < sequence)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Keeps the cursor's revision if a reader needs it. `*readers` is the number of readers that see
 * none of the key's newer revisions. */
static ALWAYS_INLINE sks_status keep_if_needed(struct retention *retention,
                                               const struct order *order,
                                               const struct cursor *cursor, size_t *readers)
{
    const struct horizon *horizon = &retention->horizon;
    struct revision revision = cursor->revision;
    const size_t reader = oldest_reader_that_sees(horizon, revision.sequence);
    if (reader >= *readers || cursor_is_paused(cursor))
        return SKS_OK;
    *readers = reader;
    if (expiry_passed(revision.expiry_ms, horizon->time_ms))
        revision = (struct revision){.sequence = revision.sequence, .is_tombstone = true};
    if (reader == 0 && revision.is_tombstone && retention->bottom)
        return SKS_OK;
    /* The range tombstone stays as long as it hides an older revision. */
    if (reader < horizon->count && retention->ranges != NULL &&
        tombstone_set_cover(retention->ranges, order, cursor->key, revision.sequence,
                            horizon->sequences[reader]) != NULL)
        return SKS_OK;
    revision.spelling = cursor->key;
    return ARRAY_APPEND(&retention->revisions, revision);
}

/* Moves the large values among the kept revisions to value tables. */
static sks_status separate_large_values(struct retention *retention)
{
    TRY(buffer_resize(&retention->references, retention->revisions.count * REFERENCE_SIZE_MAX));
    uint8_t *storage = retention->references.data;
    for (size_t i = 0; i < retention->revisions.count; i++, storage += REFERENCE_SIZE_MAX) {
        struct revision *revision = &retention->revisions.items[i];
        if (revision_is_large(revision))
            TRY(value_writer_separate(retention->values, revision->spelling, revision, storage));
    }
    return SKS_OK;
}

static sks_status copy_key(struct retention *retention, struct merge *merge,
                           struct run_writer *output)
{
    /* The extra reader stands for all future readers. */
    size_t readers = retention->horizon.count + 1;
    retention->revisions.count = 0;
    struct cursor *cursor;
    for (size_t i = 0; readers > 0 && (cursor = merge_source(merge, i)) != NULL; i++) {
        sks_status status = SKS_OK;
        while (status == SKS_OK) {
            TRY(keep_if_needed(retention, merge->order, cursor, &readers));
            status = readers > 0 ? cursor->type->older(cursor) : SKS_NOT_FOUND;
        }
        if (status != SKS_NOT_FOUND)
            return status;
    }
    const size_t count = retention->revisions.count;
    const struct revision *kept = retention->revisions.items;
    if (count > 1 || (count == 1 && revision_is_large(kept)))
        TRY(separate_large_values(retention));
    return count > 0 ? run_writer_add(output, kept[0].spelling, kept, count) : SKS_OK;
}

/* Returns SKS_NOT_FOUND once the merge is exhausted. */
static sks_status copy_keys(struct retention *retention, struct merge *merge,
                            struct run_writer *output)
{
    enum { REPORT_BYTES = 512 << 10 };
    TRY(merge_seek(merge, SKS_GE, NULL));
    for (;;) {
        for (size_t bytes = 0; bytes < REPORT_BYTES;) {
            const struct cursor *top = merge_top(merge);
            bytes += sizeof top->revision + top->key.size + top->revision.value.size;
            TRY(copy_key(retention, merge, output));
            TRY(merge_step(merge, false));
        }
        TRY(progress_report(retention->progress));
    }
}

sks_status retention_copy_all(struct retention *retention, struct merge *merge,
                              struct run_writer *output)
{
    assert(retention->horizon.count > 0);
    const sks_status status = copy_keys(retention, merge, output);
    ARRAY_FREE(&retention->revisions);
    sks_buffer_free(&retention->references);
    if (status != SKS_NOT_FOUND)
        return status;
    TRY(value_writer_finish(retention->values));
    return run_writer_finish_table(output);
}
