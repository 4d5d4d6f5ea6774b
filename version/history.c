#include "version/history.h"

sks_status history_restart(struct manifest *manifest)
{
    const struct segment first = {.history = os->random(), .last = manifest->flushed};
    manifest->past.count = 0;
    return ARRAY_APPEND(&manifest->past, first);
}

/* Gives a flushed log its second name. The manifest lists the log under that name afterwards. */
static bool link_log(const struct directory *directory, const struct file *log, uint64_t kept_bytes,
                     struct segment *segment)
{
    struct file_name name;
    /* A failed edit may have left a file of that name. */
    return file_size(log, &segment->size) == SKS_OK && segment->size <= kept_bytes &&
           directory_remove(directory, FILE_KEPT, segment->number) == SKS_OK &&
           file_link_or_copy(log, NULL, segment->size, &directory->folder,
                             file_name(FILE_KEPT, segment->number, &name), NULL) == SKS_OK;
}

static bool keep_log(const struct directory *directory, uint64_t kept_bytes,
                     struct segment *segment)
{
    const struct error earlier = *error_latest();
    struct file_name name;
    struct file log = {0};
    const bool kept = file_open(&log, &directory->folder,
                                file_name(FILE_LOG, segment->number, &name), false) == SKS_OK &&
                      link_log(directory, &log, kept_bytes, segment);
    file_close(&log);
    error_restore(&earlier);
    return kept;
}

static void let_oldest_go(struct segment_array *past, uint64_t kept_bytes)
{
    struct segment *segments = past->items;
    const size_t count = past->count;
    size_t first = count - 1;
    for (uint64_t left = kept_bytes; segments[first].number != 0 && segments[first].size <= left &&
                                     count - first <= KEPT_LOGS_LIMIT;)
        left -= segments[first--].size;
    segments[first].number = segments[first].size = 0;
    ARRAY_REMOVE(past, 0, first);
}

sks_status history_advance(struct segment_array *past, const struct directory *directory,
                           const struct segment_array *ended, uint64_t kept_bytes)
{
    for (size_t i = 0; i < ended->count; i++) {
        struct segment segment = ended->items[i];
        if (segment.last <= history_newest(past).last) /* The segment adds no commit. */
            continue;
        if (kept_bytes == 0 || !keep_log(directory, kept_bytes, &segment))
            segment.number = 0;
        TRY(ARRAY_APPEND(past, segment));
    }
    let_oldest_go(past, kept_bytes);
    return SKS_OK;
}
