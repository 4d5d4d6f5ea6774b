#include "commit.h"

#include "harness.h"

/* `db` is a database or a transaction. */
static void write_change(sks_db *db, const struct change *change, unsigned flags)
{
    struct key first;
    struct key end;
    const sks_range range = {.from = key_of(change->first, &first),
                             .to = key_of(change->end, &end)};
    if (change->kind == SKS_WRITE_PUT)
        REQUIRE_OK(sks_put(db, range.from, value_of(change->stamp), flags));
    else if (change->kind == SKS_WRITE_DELETE)
        REQUIRE_OK(sks_delete(db, range.from, flags));
    else
        REQUIRE_OK(sks_delete_range(db, &range, flags));
}

static void add_change(sks_batch *batch, const struct change *change)
{
    struct key first;
    struct key end;
    const sks_range range = {.from = key_of(change->first, &first),
                             .to = key_of(change->end, &end)};
    if (change->kind == SKS_WRITE_PUT)
        REQUIRE_OK(sks_batch_put(batch, range.from, value_of(change->stamp)));
    else if (change->kind == SKS_WRITE_DELETE)
        REQUIRE_OK(sks_batch_delete(batch, range.from));
    else
        REQUIRE_OK(sks_batch_delete_range(batch, &range));
}

static void compare_and_swap(sks_db *db, const struct step *step)
{
    const struct change *change = &step->changes[0];
    struct key name;
    const sks_slice key = key_of(change->first, &name);
    sks_buffer current = {0};
    const sks_status found = sks_get(db, key, &current);
    if (found != SKS_NOT_FOUND)
        require_ok(found, "sks_get");
    const sks_slice expected = sks_buffer_slice(&current);
    const sks_slice desired = value_of(change->stamp);
    REQUIRE_OK(sks_compare_and_swap(db, key, found == SKS_OK ? &expected : NULL,
                                    change->stamp != ABSENT ? &desired : NULL, step->flags));
    sks_buffer_free(&current);
}

static void write_batch(sks_db *db, const struct step *step)
{
    sks_batch *batch;
    REQUIRE_OK(sks_batch_create(&batch));
    for (size_t i = 0; i < step->change_count; i++)
        add_change(batch, &step->changes[i]);
    REQUIRE_OK(sks_write(db, batch, step->flags));
    sks_batch_destroy(batch);
}

static void run_transaction(sks_db *db, const struct step *step, const struct model *before)
{
    sks_db *transaction;
    REQUIRE_OK(sks_begin(db, &transaction));
    for (size_t i = 0; i < step->change_count; i++) {
        const uint32_t key = step->changes[i].first;
        if (get_stamp(transaction, key) != before->stamps[key])
            database_fault("a transaction reads another value of key %u than the model has", key);
    }
    for (size_t i = 0; i < step->change_count; i++)
        write_change(transaction, &step->changes[i], 0);
    REQUIRE_OK(sks_commit(transaction, step->flags));
    REQUIRE_OK(sks_close(transaction));
}

static void bulk_load(sks_db *db, const struct step *step)
{
    sks_loader *loader;
    REQUIRE_OK(sks_loader_create(db, &loader));
    for (size_t i = 0; i < step->change_count; i++) {
        const struct change *change = &step->changes[i];
        struct key key;
        REQUIRE_OK(sks_loader_put(loader, key_of(change->first, &key), value_of(change->stamp)));
    }
    REQUIRE_OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
}

void commit_step(sks_db *db, const struct step *step, const struct model *before)
{
    if (step->kind == STEP_WRITE)
        write_change(db, &step->changes[0], step->flags);
    else if (step->kind == STEP_COMPARE_AND_SWAP)
        compare_and_swap(db, step);
    else if (step->kind == STEP_BATCH)
        write_batch(db, step);
    else if (step->kind == STEP_TRANSACTION)
        run_transaction(db, step, before);
    else
        bulk_load(db, step);
}
