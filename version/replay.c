#include "version/replay.h"

#include <stdlib.h>

#include "base/format/write.h"

sks_status replay_open_log(struct wal_reader *reader, const struct directory *directory,
                           const struct manifest_log *entry)
{
    struct file_name name;
    TRY(wal_reader_open(reader, &directory->folder, file_name(FILE_LOG, entry->number, &name),
                        entry->number, directory->order_name, entry->sealed_length));
    if (reader->identity == entry->identity || entry->identity == LOG_IDENTITY_UNKNOWN)
        return SKS_OK;
    error_set_damage(reader->file.path, "not the log that the manifest lists", 0);
    wal_reader_close(reader);
    return SKS_CORRUPT;
}

sks_status replay_open(struct replay_logs *logs, struct directory *directory,
                       const struct manifest *manifest)
{
    const struct manifest_log *entries = manifest->logs.items;
    const size_t count = manifest->logs.count;
    logs->readers = calloc(count + 1, sizeof *logs->readers);
    if (logs->readers == NULL)
        return fail_memory();
    while (logs->count < count) {
        const struct manifest_log *entry = &entries[logs->count];
        TRY(replay_open_log(&logs->readers[logs->count++], directory, entry));
    }
    return SKS_OK;
}

void replay_close(struct replay_logs *logs)
{
    for (size_t i = 0; i < logs->count; i++)
        wal_reader_close(&logs->readers[i]);
    free(logs->readers);
    *logs = (struct replay_logs){0};
}

static sks_status find_room(struct replay *replay, const struct memtable_batch *batch,
                            struct memtable **memtable)
{
    const size_t count = replay->memtables.count;
    struct memtable *last = count > 0 ? replay->memtables.items[count - 1] : NULL;
    *memtable = last;
    if (memtable_fits(last, batch))
        return SKS_OK;
    TRY(ARRAY_RESERVE(&replay->memtables, 1));
    *memtable = memtable_create(&replay->directory->settings.order, replay->arenas,
                                replay->memtable_size, batch);
    if (*memtable == NULL)
        return fail_memory();
    if (last != NULL)
        memtable_freeze(last);
    return ARRAY_APPEND(&replay->memtables, *memtable);
}

sks_status replay_record(struct replay *replay, struct wal_reader *reader,
                         const struct wal_record *record)
{
    assert(record->sequence > replay->sequence);
    struct memtable_batch batch;
    if (!memtable_measure(&batch, &replay->directory->settings.order, record->writes) ||
        memtable_batch_count(&batch) == 0 ||
        record->sequence >= SEQUENCE_LIMIT - memtable_batch_count(&batch))
        return fail_damage(reader->file.path, "malformed record", reader->record_offset);
    struct memtable *memtable;
    TRY(find_room(replay, &batch, &memtable));
    batch.is_disposable = record->writes.size >= DISPOSABLE_SIZE;
    if (batch.is_disposable) /* The record lies in the window's buffer. */
        window_forget(&reader->window);
    TRY(memtable_apply(memtable, &batch, record->sequence));
    replay->sequence = memtable_last_sequence(memtable);
    replay->log = reader->window.number;
    replay->offset = reader->offset;
    replay->record_offset = reader->record_offset;
    replay->record_check = reader->record_check;
    replay->bytes += reader->record_size;
    return progress_advance(replay->progress, reader->record_size);
}

static sks_status take_record(struct replay *replay, struct wal_reader *reader,
                              const struct wal_record *record)
{
    struct log_end end = {.number = reader->window.number};
    TRY(ARRAY_RESERVE(&replay->ends, 1));
    if (record->sequence > replay->sequence) {
        TRY(replay_record(replay, reader, record));
        end.sequence = replay->sequence;
    } else {
        TRY(wal_record_end(reader, record, &end.sequence));
    }
    if (replay->ends.count > 0 && ARRAY_LAST(&replay->ends)->number == end.number)
        replay->ends.count--;
    return ARRAY_APPEND(&replay->ends, end);
}

uint64_t replay_end_of(const struct replay *replay, uint64_t number)
{
    for (size_t i = replay->ends.count; i-- > 0;)
        if (replay->ends.items[i].number == number)
            return replay->ends.items[i].sequence;
    return 0;
}

/* Replays a log to its end, or stops before the first record that would leave a gap. */
static sks_status replay_log(struct replay *replay, struct wal_reader *reader, bool *gap)
{
    struct wal_record record;
    sks_status status;
    while ((status = wal_read(reader, &record)) == SKS_OK) {
        *gap = record.sequence > replay->sequence + 1;
        if (*gap) {
            reader->offset = reader->record_offset;
            return SKS_OK;
        }
        TRY(take_record(replay, reader, &record));
    }
    if (status == SKS_NOT_FOUND && reader->judged_offset == reader->offset) {
        replay->judged_log = reader->window.number;
        replay->judged_offset = reader->offset;
    }
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

/* A gap before the log at `index` is harmless only if an earlier log can have lost its tail, and no
 * sync has happened since. */
static sks_status check_gap_is_harmless(const struct replay *replay, struct replay_logs *logs,
                                        size_t index)
{
    const struct wal_reader *torn = NULL;
    for (size_t i = index; i-- > 0;) {
        const struct wal_reader *reader = &logs->readers[i];
        if (reader->sealed_length == 0 && reader->window.number >= replay->log)
            torn = reader;
    }
    if (torn == NULL)
        return fail_damage(logs->readers[index].file.path, "commits are missing before the record",
                           logs->readers[index].offset);
    for (size_t i = index; i < logs->count; i++) {
        struct wal_reader *reader = &logs->readers[i];
        struct wal_record record;
        sks_status status = SKS_OK;
        while (status == SKS_OK)
            status = wal_read(reader, &record);
        if (status != SKS_NOT_FOUND)
            return status;
        if (reader->saw_sync || reader->sealed_length != 0)
            return fail_damage(torn->file.path, "synced records are damaged or missing",
                               torn->offset);
    }
    return SKS_OK;
}

sks_status replay_run(struct replay *replay, struct replay_logs *logs)
{
    replay->log_count = logs->count;
    if (replay->log == 0) /* Everything is read again. */
        replay->ends.count = 0;
    size_t first = 0;
    for (size_t i = 0; i < logs->count; i++) {
        struct wal_reader *reader = &logs->readers[i];
        reader->following = replay->following;
        if (reader->window.number == replay->judged_log)
            reader->judged_offset = replay->judged_offset;
        if (reader->window.number == replay->log) {
            bool holds = false;
            TRY(wal_still_holds(reader, replay->record_offset, replay->record_check, &holds));
            replay->rolled_back = !holds;
            if (!holds)
                return fail_damage(reader->file.path, "a record that was read is gone",
                                   replay->record_offset);
            reader->offset = replay->offset;
            first = i;
        }
    }
    /* A live writer may have appended to one log after replay left that log for the next. So a gap
     * counts only when a second pass gets no further. */
    for (uint64_t stuck_at = UINT64_MAX;; stuck_at = replay->sequence) {
        bool gap = false;
        size_t index = first;
        for (; index < logs->count && !gap; index++)
            TRY(replay_log(replay, &logs->readers[index], &gap));
        if (!gap)
            return SKS_OK;
        if (replay->sequence == stuck_at)
            return check_gap_is_harmless(replay, logs, index - 1);
    }
}

struct superversion *replay_superversion(const struct replay *replay, struct version *version)
{
    const size_t count = replay->memtables.count;
    struct superversion *superversion = superversion_create(count);
    if (superversion == NULL)
        return NULL;
    for (size_t i = 0; i < count; i++)
        superversion_add(superversion, replay->memtables.items[i]);
    superversion->sequence = replay->sequence;
    superversion->version = version;
    if (version != NULL)
        version_retain(version);
    return superversion;
}

void replay_free(struct replay *replay)
{
    for (size_t i = 0; i < replay->memtables.count; i++)
        memtable_release(replay->memtables.items[i]);
    ARRAY_FREE(&replay->memtables);
    ARRAY_FREE(&replay->ends);
    *replay = (struct replay){0};
}
