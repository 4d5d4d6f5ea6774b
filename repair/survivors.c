#include "repair/survivors.h"

static uint64_t value_size(const struct revision *revision)
{
    return revision->is_reference ? revision_reference(revision).size : revision->value.size;
}

/* Writes one revision of the merge's current key, unless its large value is lost. */
static sks_status write_revision(const struct survivors *survivors, const struct cursor *source,
                                 bool *is_lost)
{
    struct revision revision = source->revision;
    uint8_t reference[REFERENCE_SIZE_MAX];
    *is_lost = false;
    if (revision.is_reference)
        TRY(value_sources_copy(survivors->values, survivors->value_output, &revision, reference,
                               is_lost));
    else if (revision_is_large(&revision))
        TRY(value_writer_separate(survivors->value_output, source->key, &revision, reference));
    return *is_lost ? SKS_OK : run_writer_add(survivors->output, source->key, &revision, 1);
}

static bool is_live(const struct survivors *survivors, const struct cursor *source)
{
    return !source->revision.is_tombstone &&
           tombstone_set_cover(survivors->ranges, survivors->merge->order, source->key,
                               source->revision.sequence, UINT64_MAX) == NULL;
}

/* Writes the newest revision of the merge's current key, and reports the key if its value is lost.
 */
static sks_status write_key(const struct survivors *survivors)
{
    const struct cursor *newest = merge_top(survivors->merge);
    bool is_lost = false;
    if (is_live(survivors, newest))
        TRY(write_revision(survivors, newest, &is_lost));
    if (is_lost)
        damage_report_add(survivors->damage_report, &(struct range){newest->key, newest->key});
    /* With no manifest, the reference may come from a flush that a crash cut short before its value
     * table was durable. The log or the table that the write came from then still has the value. */
    const struct cursor *older;
    for (size_t i = 1;
         is_lost && survivors->manifest_lost && (older = merge_source(survivors->merge, i)) != NULL;
         i++) {
        if (!is_live(survivors, older) ||
            value_size(&older->revision) != value_size(&newest->revision))
            break;
        TRY(write_revision(survivors, older, &is_lost));
    }
    return SKS_OK;
}

sks_status survivors_write(const struct survivors *survivors)
{
    sks_status status = merge_seek(survivors->merge, SKS_GE, NULL);
    for (; status == SKS_OK; status = merge_step(survivors->merge, false)) {
        TRY(write_key(survivors));
        const struct cursor *top = merge_top(survivors->merge);
        /* Entries take about half their size in tables, which is what the total counts. */
        TRY(progress_advance(survivors->progress,
                             (top->key.size + value_size(&top->revision)) / 2 + 1));
    }
    if (status != SKS_NOT_FOUND)
        return status;
    TRY(value_writer_finish(survivors->value_output));
    return run_writer_finish_table(survivors->output);
}
