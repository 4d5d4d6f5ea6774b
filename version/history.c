#include "version/history.h"

sks_status history_restart(struct manifest *manifest)
{
    const struct stretch first = {.history = os->random(), .last = manifest->flushed};
    manifest->past.count = 0;
    return ARRAY_APPEND(&manifest->past, first);
}

/* Gives the log its second name, before the manifest lists it under that name. */
static bool link_log(const struct directory *directory, const struct file *log, uint64_t kept_bytes,
                     struct stretch *stretch)
{
    struct file_name name;
    /* An edit that failed may have left a file of that name. */
    return file_size(log, &stretch->size) == SKS_OK && stretch->size <= kept_bytes &&
           directory_remove(directory, FILE_KEPT, stretch->number) == SKS_OK &&
           file_link_or_copy(log, NULL, stretch->size, &directory->folder,
                             file_name(FILE_KEPT, stretch->number, &name)) == SKS_OK;
}

static bool keep_log(const struct directory *directory, uint64_t kept_bytes,
                     struct stretch *stretch)
{
    const struct error earlier = *error_latest();
    struct file_name name;
    struct file log = {0};
    const bool kept = file_open(&log, &directory->folder,
                                file_name(FILE_LOG, stretch->number, &name), false) == SKS_OK &&
                      link_log(directory, &log, kept_bytes, stretch);
    file_close(&log);
    error_restore(&earlier);
    return kept;
}

static void let_oldest_go(struct stretch_array *past, uint64_t kept_bytes)
{
    struct stretch *stretches = past->items;
    const size_t count = past->count;
    size_t first = count - 1;
    for (uint64_t left = kept_bytes; stretches[first].number != 0 &&
                                     stretches[first].size <= left &&
                                     count - first <= KEPT_LOGS_LIMIT;)
        left -= stretches[first--].size;
    stretches[first].number = stretches[first].size = 0;
    ARRAY_REMOVE(past, 0, first);
}

sks_status history_advance(struct stretch_array *past, const struct directory *directory,
                           const struct stretch_array *ended, uint64_t kept_bytes)
{
    for (size_t i = 0; i < ended->count; i++) {
        struct stretch stretch = ended->items[i];
        if (stretch.last <= history_newest(past).last) /* it adds no commit */
            continue;
        if (kept_bytes == 0 || !keep_log(directory, kept_bytes, &stretch))
            stretch.number = 0;
        TRY(ARRAY_APPEND(past, stretch));
    }
    let_oldest_go(past, kept_bytes);
    return SKS_OK;
}
