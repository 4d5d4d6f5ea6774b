#include "compaction/trainer.h"

enum {
    FIRST_REVIEW_BYTES = 4 << 20,
    /* After an open, a review looks for known codebooks in this many of the newest tables. */
    RELATIVES_MAX = 64,
};

void trainer_init(struct trainer *trainer, struct store *store, const atomic_bool *stopping)
{
    *trainer = (struct trainer){store, stopping, .bytes_until_review = FIRST_REVIEW_BYTES};
    mutex_init(&trainer->mutex);
}

void trainer_free(struct trainer *trainer)
{
    for (size_t i = 0; i < RECENT_CODEBOOKS; i++)
        sks_buffer_free(&trainer->codebooks[i]);
    memory_account_set(&trainer->store->account, MEMORY_INDEXES, &trainer->memory, 0);
}

bool trainer_note_written(struct trainer *trainer, size_t bytes)
{
    const int64_t before = atomic_fetch_sub(&trainer->bytes_until_review, (int64_t)bytes);
    return before > 0 && before <= (int64_t)bytes;
}

/* Puts a codebook in a slot. Under a budget that has no room for it, it empties the slot instead.
 */
static sks_status keep(struct trainer *trainer, size_t slot, sks_slice stored)
    REQUIRES(trainer->mutex)
{
    sks_buffer *kept = &trainer->codebooks[slot];
    sks_buffer_free(kept);
    const bool has_room = table_settings_have_room(&trainer->store->directory.settings, stored.size,
                                                   PRIORITY_UPPER_INDEX);
    const sks_status status = stored.size > 0 && has_room ? buffer_assign(kept, stored) : SKS_OK;
    size_t memory = 0;
    for (size_t i = 0; i < RECENT_CODEBOOKS; i++)
        memory += trainer->codebooks[i].capacity;
    memory_account_set(&trainer->store->account, MEMORY_INDEXES, &trainer->memory, memory);
    return status;
}

static sks_status remember(struct trainer *trainer, const struct coding *coding,
                           bool is_for_flushes)
{
    sks_buffer stored = {0};
    if (coding->codebook != NULL)
        TRY(codebook_store(coding->codebook, NULL, &stored));
    mutex_lock(&trainer->mutex);
    bool is_known = coding->codebook == NULL;
    for (size_t i = 0; i < RECENT_CODEBOOKS && !is_known; i++)
        is_known =
            codebook_identity(buffer_slice(&trainer->codebooks[i])) == coding->codebook->identity;
    sks_status status = SKS_OK;
    if (is_for_flushes) {
        trainer->flush_gain = coding->gain;
        status = keep(trainer, 0, buffer_slice(&stored));
    } else if (!is_known) {
        for (size_t i = RECENT_CODEBOOKS - 1; i > 1; i--)
            buffer_swap(&trainer->codebooks[i], &trainer->codebooks[i - 1]);
        status = keep(trainer, 1, buffer_slice(&stored));
    }
    mutex_unlock(&trainer->mutex);
    sks_buffer_free(&stored);
    return status;
}

/* The choice works on copies, so that a flush never waits for the mutex during a training. */
static sks_status choose_and_remember(struct trainer *trainer, struct coding_request request,
                                      bool is_for_flushes, struct coding *coding)
{
    sks_buffer copies[RECENT_CODEBOOKS] = {0};
    sks_status status = SKS_OK;
    mutex_lock(&trainer->mutex);
    for (size_t i = 0; i < RECENT_CODEBOOKS && status == SKS_OK; i++)
        if (trainer->codebooks[i].size > 0)
            status = buffer_assign(&copies[i], buffer_slice(&trainer->codebooks[i]));
    mutex_unlock(&trainer->mutex);
    request.settings = &trainer->store->directory.settings;
    request.stored = copies;
    request.stored_count = RECENT_CODEBOOKS;
    request.stopping = trainer->stopping;
    if (status == SKS_OK)
        status = coding_choose(coding, &request);
    for (size_t i = 0; i < RECENT_CODEBOOKS; i++)
        sks_buffer_free(&copies[i]);
    return status == SKS_OK ? remember(trainer, coding, is_for_flushes) : status;
}

sks_status trainer_choose(struct trainer *trainer, struct coding_request request,
                          struct coding *coding)
{
    return choose_and_remember(trainer, request, false, coding);
}

/* Returns the newest memtable that is large enough to review, with a reference, or NULL. */
static struct memtable *find_memtable(struct store *store)
{
    struct superversion *superversion = superversions_retain(&store->superversions);
    struct memtable *memtable = NULL;
    for (size_t i = 0; i < superversion->memtable_count; i++)
        if (memtable_bytes_with_keys(superversion->memtables[i]) >= TRAINING_BYTES_LEAST)
            memtable = superversion->memtables[i];
    if (memtable != NULL)
        memtable_retain(memtable);
    superversion_release(superversion);
    return memtable;
}

void trainer_review_memtable(struct trainer *trainer)
{
    struct memtable *memtable = find_memtable(trainer->store);
    /* If a flush has just emptied the memtables, there will soon be enough to look at. */
    trainer->bytes_until_review = memtable != NULL ? REVIEW_BYTES : TRAINING_BYTES_LEAST * 3 / 2;
    if (memtable == NULL)
        return;
    struct version *version = superversions_retain_version(&trainer->store->superversions);
    const size_t relatives = MIN(version->all.count, RELATIVES_MAX);
    const struct coding_request request = {
        .memtable = memtable,
        .table_size = directory_memtable_size(&trainer->store->directory) / 2,
        .relatives = {version->all.tables + version->all.count - relatives, relatives},
        .may_train = true};
    struct coding coding = {0};
    (void)choose_and_remember(trainer, request, true, &coding);
    coding_free(&coding);
    version_release(version);
    memtable_release(memtable);
}

sks_status trainer_coding_for_flush(struct trainer *trainer, uint64_t table_size,
                                    struct coding *coding)
{
    mutex_lock(&trainer->mutex);
    const sks_slice stored = buffer_slice(&trainer->codebooks[0]);
    const sks_status status = stored.size > 0
                                  ? coding_restore(coding, &trainer->store->directory.settings,
                                                   stored, trainer->flush_gain, table_size)
                                  : SKS_OK;
    mutex_unlock(&trainer->mutex);
    return status;
}
