#include "tests/faults/commits.h"

#include "base/os/clock.h"
#include "db/handle.h"
#include "tests/faults/chance.h"
#include "tests/faults/verdict.h"

/* A commit on its way. */
struct attempt {
    struct deeds deeds;
    unsigned flags;
    size_t index;          /* in the history, or 0 */
    sks_position position; /* to store with it, or zeroed */
};

static _Thread_local struct attempt attempt;

void commit_observe(struct workload *workload)
{
    const uint64_t sequence = appender_sequence(commit_appender(&workload->db->engine->commit));
    if (sequence == workload->sequence)
        return;
    if (attempt.deeds.count == 0 || attempt.index != 0)
        verdict_fail("a sequence was taken without a commit");
    workload->sequence = sequence;
    history_commit(&workload->history, &attempt.deeds);
    attempt.index = history_last(&workload->history);
}

static struct deed draw_put(struct workload *workload, unsigned key)
{
    return (struct deed){key, key + 1, {.value = ++workload->values}};
}

static struct deed draw_deed(struct workload *workload)
{
    uint64_t *random = &workload->random;
    const unsigned key = below(random, KEYS);
    if (one_in(random, 150))
        return (struct deed){.first = 0, .end = KEYS};
    if (one_in(random, 14)) {
        const unsigned end = key + 2 + below(random, 12);
        return (struct deed){.first = key, .end = MIN(end, KEYS)};
    }
    if (one_in(random, 5))
        return (struct deed){.first = key, .end = key + 1};
    struct deed deed = draw_put(workload, key);
    if (one_in(random, 8))
        deed.cell.expiry_ms = clock_now_ms() + 1 + below(random, 4000);
    return deed;
}

static void begin(struct workload *workload, size_t deeds)
{
    attempt = (struct attempt){
        .flags = one_in(&workload->random, 4) && !workload->never_syncs ? SKS_SYNC : 0};
    while (attempt.deeds.count < deeds)
        attempt.deeds.items[attempt.deeds.count++] = draw_deed(workload);
}

static void finish(struct workload *workload, sks_status status)
{
    struct history *history = &workload->history;
    commit_observe(workload);
    const bool may_be_kept = status == SKS_IO_ERROR || status == SKS_NO_SPACE;
    if (status == SKS_OK ? attempt.index == 0 : attempt.index != 0 && !may_be_kept)
        verdict_fail("a commit that gave \"%s\" did the opposite", sks_status_name(status));
    if (may_be_kept && attempt.index == 0)
        history_doubt(history, &attempt.deeds);
    if (!(status == SKS_CONFLICT && workload->crowded) &&
        workload_succeeded(workload, status, "a commit")) {
        history->returned = MAX(history->returned, attempt.index);
        if (attempt.flags == SKS_SYNC)
            history->durable = MAX(history->durable, attempt.index);
    }
    attempt.deeds.count = 0;
    workload->promised();
}

static sks_status write_deed(sks_db *db, const struct deed *deed, unsigned flags)
{
    uint8_t bytes[VALUE_SIZE_MAX];
    const sks_slice key = key_bytes(deed->first);
    if (deed->end > deed->first + 1)
        return sks_delete_range(db, &(sks_range){.from = key, .to = key_bytes(deed->end)}, flags);
    if (deed->cell.value == 0)
        return sks_delete(db, key, flags);
    const sks_slice value = value_bytes(deed->cell.value, bytes);
    if (deed->cell.expiry_ms == 0)
        return sks_put(db, key, value, flags);
    return sks_put_expiring(db, key, value, deed->cell.expiry_ms - clock_now_ms(), flags);
}

static sks_status add_deed(sks_batch *batch, const struct deed *deed)
{
    uint8_t bytes[VALUE_SIZE_MAX];
    const sks_slice key = key_bytes(deed->first);
    if (deed->end > deed->first + 1)
        return sks_batch_delete_range(batch, &(sks_range){.from = key, .to = key_bytes(deed->end)});
    if (deed->cell.value == 0)
        return sks_batch_delete(batch, key);
    const sks_slice value = value_bytes(deed->cell.value, bytes);
    if (deed->cell.expiry_ms == 0)
        return sks_batch_put(batch, key, value);
    return sks_batch_put_expiring(batch, key, value, deed->cell.expiry_ms - clock_now_ms());
}

void commit_single(struct workload *workload)
{
    begin(workload, 1);
    finish(workload, write_deed(workload->db, &attempt.deeds.items[0], attempt.flags));
}

void commit_large(struct workload *workload, unsigned key)
{
    /* Odd values compress, and tables are joined only if their stored sizes are alike. */
    while (workload->values % 2 == 0 || !value_is_just_large(workload->values + 1))
        workload->values++;
    begin(workload, 0);
    attempt.deeds.items[attempt.deeds.count++] = draw_put(workload, key);
    finish(workload, write_deed(workload->db, &attempt.deeds.items[0], attempt.flags));
}

/* `bytes` is NULL, or takes the batch's encoding, from which it is then made again. */
static sks_status write_batch(sks_db *db, sks_batch **batch, sks_buffer *bytes)
{
    TRY(sks_batch_create(batch));
    for (size_t i = 0; i < attempt.deeds.count; i++)
        TRY(add_deed(*batch, &attempt.deeds.items[i]));
    if (bytes != NULL) {
        TRY(sks_batch_encode(*batch, bytes));
        sks_batch_clear(*batch);
        TRY(sks_batch_decode(*batch, buffer_slice(bytes)));
    }
    return attempt.position.database != 0 ? sks_apply(db, *batch, &attempt.position, attempt.flags)
                                          : sks_write(db, *batch, attempt.flags);
}

static sks_position next_position(const struct workload *workload)
{
    return (sks_position){1, 1, workload->history.count};
}

static void commit_batch_through(struct workload *workload, sks_buffer *bytes, bool applies)
{
    sks_batch *batch = NULL;
    begin(workload, 2 + below(&workload->random, 12));
    if (applies)
        attempt.position = next_position(workload);
    finish(workload, write_batch(workload->db, &batch, bytes));
    sks_batch_destroy(batch);
}

void commit_batch(struct workload *workload)
{
    commit_batch_through(workload, NULL, false);
}

void commit_applied_batch(struct workload *workload)
{
    commit_batch_through(workload, NULL, true);
}

void commit_encoded_batch(struct workload *workload)
{
    sks_buffer bytes = {0};
    commit_batch_through(workload, &bytes, false);
    sks_buffer_free(&bytes);
}

static sks_status transact(sks_db *db, sks_db **transaction)
{
    TRY(sks_begin(db, transaction));
    for (size_t i = 0; i < attempt.deeds.count; i++) {
        const sks_status read =
            sks_get(*transaction, key_bytes(attempt.deeds.items[i].first), NULL);
        if (read != SKS_NOT_FOUND)
            TRY(read);
        TRY(write_deed(*transaction, &attempt.deeds.items[i], 0));
    }
    return sks_commit(*transaction, attempt.flags);
}

void commit_transaction(struct workload *workload)
{
    sks_db *transaction = NULL;
    begin(workload, 1 + below(&workload->random, 5));
    finish(workload, transact(workload->db, &transaction));
    verdict_ok(sks_close(transaction), "releasing a transaction");
}

void commit_swap(struct workload *workload)
{
    const struct history *history = &workload->history;
    const unsigned key = below(&workload->random, KEYS);
    const uint32_t old = cell_value(history->states[history_last(history)].cells[key]);
    begin(workload, 0);
    attempt.deeds.items[attempt.deeds.count++] = draw_put(workload, key);
    uint8_t bytes[2][VALUE_SIZE_MAX];
    const sks_slice expected = value_bytes(old, bytes[0]);
    const sks_slice desired = value_bytes(attempt.deeds.items[0].cell.value, bytes[1]);
    finish(workload, sks_compare_and_swap(workload->db, key_bytes(key), old != 0 ? &expected : NULL,
                                          &desired, attempt.flags));
}

static sks_status load(sks_db *db, sks_loader **loader)
{
    uint8_t bytes[VALUE_SIZE_MAX];
    TRY(sks_loader_create(db, loader));
    const bool replaces = attempt.position.database != 0;
    for (size_t i = replaces; i < attempt.deeds.count; i++) {
        const struct deed *deed = &attempt.deeds.items[i];
        TRY(sks_loader_put(*loader, key_bytes(deed->first), value_bytes(deed->cell.value, bytes)));
    }
    return replaces ? sks_loader_replace(*loader, &attempt.position) : sks_loader_commit(*loader);
}

static void commit_by_loader(struct workload *workload, bool replaces)
{
    const bool sorted = one_in(&workload->random, 2);
    const unsigned count = 1 + below(&workload->random, KEYS);
    const unsigned first = below(&workload->random, KEYS - count + 1);
    begin(workload, 0);
    attempt.flags = SKS_SYNC;
    if (replaces) {
        attempt.position = next_position(workload);
        attempt.deeds.items[attempt.deeds.count++] = (struct deed){.first = 0, .end = KEYS};
    }
    for (unsigned i = 0; i < count; i++)
        attempt.deeds.items[attempt.deeds.count++] =
            draw_put(workload, sorted ? first + i : below(&workload->random, KEYS));
    sks_loader *loader = NULL;
    finish(workload, load(workload->db, &loader));
    sks_loader_destroy(loader);
}

void commit_load(struct workload *workload)
{
    commit_by_loader(workload, false);
}

void commit_replacing_load(struct workload *workload)
{
    commit_by_loader(workload, true);
}
