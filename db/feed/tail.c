#include "db/feed/tail.h"

#include "base/format/write.h"

enum {
    /* One call reads up to this many bytes. A sync for so many adds little to the time of reading
     * them. */
    READ_BYTES = 2 << 20,
    /* An attempt is repeated only if the writer has changed the manifest, so this limit only ends a
     * race that would never end. */
    ATTEMPTS_MAX = 1000,
};

static const struct segment *segment_at(const struct tail *tail, size_t index)
{
    return index < tail->segments.count ? &tail->segments.items[index] : NULL;
}

static bool is_live(const struct segment *segment)
{
    return segment->last == UINT64_MAX;
}

static bool is_current(const struct tail *tail)
{
    return tail->segments.count > 0 && manifest_is_current(tail->directory, &tail->manifest);
}

static sks_status list_segments(struct tail *tail)
{
    const struct manifest *manifest = &tail->manifest;
    const size_t count = manifest->logs.count;
    TRY(ARRAY_RESERVE(&tail->segments, manifest->past.count + count));
    TRY(ARRAY_EXTEND(&tail->segments, manifest->past.items, manifest->past.count));
    for (size_t i = 0; i < count; i++) {
        const struct manifest_log *log = &manifest->logs.items[i];
        const struct segment live = {history_of_log(log, manifest->database), UINT64_MAX,
                                     log->number, 0};
        TRY(ARRAY_APPEND(&tail->segments, live));
    }
    return SKS_OK;
}

sks_status tail_refresh(struct tail *tail)
{
    if (is_current(tail))
        return SKS_OK;
    const char *path = tail->directory->folder.path;
    const struct manifest *manifest = &tail->manifest;
    tail->segments.count = 0;
    const sks_status status = manifest_read_alone(tail->directory, &tail->manifest);
    const bool other =
        tail->position.database != 0 && tail->position.database != manifest->database;
    if (status == SKS_OK
            ? other
            : manifest_read_identity(tail->directory, &(uint64_t){0}) == MANIFEST_MISSING)
        return FAIL(SKS_NO_DATABASE,
                    "%s: the database was destroyed or replaced since it was opened; open it again",
                    path);
    TRY(status);
    if (manifest->past.count == 0)
        return FAIL(SKS_UNSUPPORTED,
                    "%s: a database of release 1.0.0 has no feed; open it once for writing", path);
    tail->position.database = manifest->database;
    return list_segments(tail);
}

static sks_status fail_gap(const struct tail *tail)
{
    return FAIL(SKS_GAP,
                "%s: its logs do not lead on from sequence %" PRIu64
                " of this history; take a snapshot, and go on from there",
                tail->directory->folder.path, tail->position.sequence);
}

static sks_status open_log(const struct tail *tail, const struct segment *segment,
                           struct wal_reader *reader)
{
    struct file_name name;
    const struct manifest_log *live = manifest_find_log(&tail->manifest, segment->number);
    wal_reader_close(reader);
    TRY(wal_reader_open(reader, &tail->directory->folder,
                        file_name(live != NULL ? FILE_LOG : FILE_KEPT, segment->number, &name),
                        segment->number, tail->directory->order_name,
                        live != NULL ? live->sealed_length : 0));
    reader->following = true;
    const struct manifest_log found = {.number = segment->number, .identity = reader->identity};
    return history_of_log(&found, tail->manifest.database) == segment->history
               ? SKS_OK
               : fail_damage(reader->file.path, "not the log that the manifest lists", 0);
}

/* Reads the first record that ends after a sequence number, and gives the record's last sequence
 * number. */
static sks_status read_after(struct wal_reader *reader, uint64_t sequence,
                             struct wal_record *record, uint64_t *last)
{
    do {
        TRY(wal_read(reader, record));
        TRY(wal_record_end(reader, record, last));
    } while (*last <= sequence);
    return SKS_OK;
}

static void unread(struct wal_reader *reader)
{
    reader->offset = reader->record_offset;
}

static sks_status find_position(struct tail *tail, const struct segment *segment)
{
    struct wal_record record;
    uint64_t last = 0;
    if (segment->number == 0)
        return fail_gap(tail);
    TRY(open_log(tail, segment, &tail->readers[0]));
    const sks_status status =
        read_after(&tail->readers[0], tail->position.sequence - 1, &record, &last);
    if (status == SKS_NOT_FOUND || (status == SKS_OK && last != tail->position.sequence))
        return fail_gap(tail);
    TRY(status);
    tail->reader = &tail->readers[0];
    tail->has_synced_earlier = false;
    return SKS_OK;
}

/* Reads further commits from the segment that the position lies in. */
static sks_status read_within(struct tail *tail, const struct segment *segment, uint64_t ceiling,
                              sks_buffer *commits)
{
    if (tail->position.sequence == segment->last)
        return SKS_NOT_FOUND;
    if (tail->reader == NULL)
        TRY(find_position(tail, segment));
    while (tail->position.sequence < segment->last && commits->size < READ_BYTES) {
        struct wal_record record;
        uint64_t last = 0;
        const sks_status status = read_after(tail->reader, 0, &record, &last);
        if (status == SKS_NOT_FOUND && !is_live(segment))
            return fail_gap(tail);
        TRY(status);
        if (record.sequence != tail->position.sequence + 1 || last > segment->last)
            return fail_damage(tail->reader->file.path, "a record out of sequence",
                               tail->reader->record_offset);
        const sks_slice writes = commit_writes(record.writes);
        const struct tail_commit commit = {last, writes.size};
        unread(tail->reader);
        if (last > ceiling)
            return SKS_NOT_FOUND;
        TRY(buffer_reserve(commits, sizeof commit + writes.size));
        buffer_extend_to(
            commits,
            slice_copy(slice_copy(buffer_end(commits), slice_of(&commit, sizeof commit)), writes));
        tail->reader->offset += tail->reader->record_size;
        tail->position.sequence = last;
    }
    return SKS_OK;
}

/* Looks for the next commit in a later segment, and leaves the reader before that commit. If the
 * segment's log begins with a later commit, `follows` is false: either the writer has appended to
 * the current log meanwhile, or a crash has torn the current log. */
static sks_status peek(struct tail *tail, const struct segment *segment, struct wal_reader *reader,
                       bool *follows)
{
    struct wal_record record;
    uint64_t last = 0;
    TRY(open_log(tail, segment, reader));
    TRY(read_after(reader, tail->position.sequence, &record, &last));
    unread(reader);
    *follows = record.sequence == tail->position.sequence + 1;
    return SKS_OK;
}

/* Turns damage in a kept log into a gap. A kept log is never synced, so such damage is no damage to
 * the database. */
static sks_status judge(const struct tail *tail, const struct segment *segment, sks_status status)
{
    return status == SKS_CORRUPT && !is_live(segment) ? fail_gap(tail) : status;
}

/* Sets `look_again` if no commit was found but the writer may have changed the files during the
 * search. */
static sks_status read_once(struct tail *tail, uint64_t ceiling, sks_buffer *commits,
                            bool *look_again)
{
    *look_again = false;
    TRY(tail_refresh(tail));
    size_t index = 0;
    const struct segment *segment;
    while ((segment = segment_at(tail, index++)) != NULL &&
           segment->history != tail->position.history)
        continue;
    if (segment == NULL || tail->position.sequence > segment->last)
        return fail_gap(tail);
    sks_status status = judge(tail, segment, read_within(tail, segment, ceiling, commits));
    /* At the ceiling, the current segment may well continue, so the next segment would seem to
     * leave a gap. */
    if (status != SKS_NOT_FOUND || commits->size > 0 || tail->position.sequence >= ceiling)
        return status;
    struct wal_reader *next = &tail->readers[tail->reader == &tail->readers[0]];
    bool follows = false;
    while (status == SKS_NOT_FOUND && (segment = segment_at(tail, index++)) != NULL) {
        status = peek(tail, segment, next, &follows);
        if (!is_live(segment) && (status == SKS_NOT_FOUND || (status == SKS_OK && !follows)))
            status = SKS_CORRUPT;
        status = judge(tail, segment, status);
    }
    if (!follows)
        wal_reader_close(next);
    TRY(status);
    *look_again = !follows || !is_current(tail);
    if (*look_again)
        return SKS_NOT_FOUND;
    if (tail->reader != NULL)
        wal_reader_close(tail->reader);
    tail->reader = next;
    tail->has_synced_earlier = false;
    const sks_position before = tail->position;
    tail->position.history = segment->history;
    status = judge(tail, segment, read_within(tail, segment, ceiling, commits));
    if (commits->size == 0) /* No position lies before the first commit of a segment. */
        tail_move(tail, before);
    return status;
}

static sks_status sync_live_logs(struct tail *tail)
{
    TRY(tail_refresh(tail));
    /* The manifest says that the past segments are in tables. That can be relied on once the
     * manifest's last record and its name are durable. */
    if (!manifest_is_durable(&tail->manifest))
        TRY(file_sync_named(&tail->directory->folder, MANIFEST_NAME));
    TRY(directory_sync_names(tail->directory));
    for (size_t i = 0; i < tail->manifest.logs.count; i++) {
        struct file_name name;
        TRY(file_sync_named(&tail->directory->folder,
                            file_name(FILE_LOG, tail->manifest.logs.items[i].number, &name)));
    }
    return SKS_OK;
}

sks_status tail_sync_all(struct tail *tail)
{
    sks_status status = sync_live_logs(tail);
    for (unsigned i = 1; i < ATTEMPTS_MAX && status == SKS_CORRUPT && !is_current(tail); i++)
        status = sync_live_logs(tail);
    return status;
}

static sks_status sync_what_was_read(struct tail *tail)
{
    if (tail->has_synced_earlier)
        return file_sync_contents(&tail->reader->file);
    TRY(tail_sync_all(tail));
    tail->has_synced_earlier = true;
    return SKS_OK;
}

sks_status tail_read(struct tail *tail, uint64_t ceiling, sks_buffer *commits)
{
    assert(commits->size == 0);
    const sks_position start = tail->position;
    sks_status status = SKS_NOT_FOUND;
    bool looked_twice = false;
    for (unsigned attempts = 0; attempts < ATTEMPTS_MAX; attempts++) {
        bool look_again;
        status = read_once(tail, ceiling, commits, &look_again);
        const bool may_be_overtaken = look_again || status == SKS_CORRUPT || status == SKS_GAP;
        if (commits->size > 0 || !may_be_overtaken || tail->segments.count == 0)
            break;
        /* If the second look finds the same, the log is torn, and the next writable open drops what
         * follows the tear. */
        if (is_current(tail) && (!look_again || looked_twice))
            break;
        looked_twice = is_current(tail);
    }
    /* Deliver the commits that were read. The next call meets the failure again. */
    if (commits->size > 0) {
        const bool went_wrong = status != SKS_OK && status != SKS_NOT_FOUND;
        status = tail->durable ? sync_what_was_read(tail) : SKS_OK;
        if (went_wrong)
            tail_move(tail, tail->position);
    }
    if (status != SKS_OK && status != SKS_NOT_FOUND) {
        commits->size = 0;
        tail_move(tail, start);
    }
    return status;
}

void tail_move(struct tail *tail, sks_position position)
{
    wal_reader_close(&tail->readers[0]);
    wal_reader_close(&tail->readers[1]);
    tail->reader = NULL;
    tail->position = position;
}

void tail_free(struct tail *tail)
{
    tail_move(tail, tail->position);
    manifest_free(&tail->manifest);
    ARRAY_FREE(&tail->segments);
}
