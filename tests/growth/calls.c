#include "tests/growth/calls.h"

enum { FEW = 8 };

enum {
    WRITER = 1 << DATABASE,
    DATABASES = WRITER | 1 << READ_ONLY,
    READERS = DATABASES | 1 << SNAPSHOT | 1 << TRANSACTION,
    SCANNERS = READERS | 1 << ITERATOR,
};

/* Many histories delete keys, so either answer will do. */
static void answered(sks_status status)
{
    if (status != SKS_NOT_FOUND)
        OK(status);
}

static void get_old(const struct probe *probe)
{
    sks_buffer value = {0};
    answered(sks_get(probe->db, key_at(probe->index, OLD_KEY), &value));
    sks_buffer_free(&value);
}

static void get_part(const struct probe *probe)
{
    sks_buffer part = {0};
    answered(sks_get_part(probe->db, key_at(probe->index, OLD_KEY), FEW, FEW, &part, NULL));
    sks_buffer_free(&part);
}

static void get_absent(const struct probe *probe)
{
    EXPECT_STATUS(sks_get(probe->db, key_at(probe->index, ABSENT_KEY), NULL), SKS_NOT_FOUND);
}

static void get_many(const struct probe *probe)
{
    const long count = probe->scene->old_keys;
    sks_slice keys[FEW];
    bool found[FEW];
    for (long i = 0; i < FEW; i++)
        keys[i] = key_at((probe->index + i * count / FEW) % count, OLD_KEY);
    OK(sks_get_many(probe->db, keys, FEW, NULL, found));
}

/* Seeks to the probe's key, or else to an end, and then takes `steps` steps the same way. */
static void scan(const struct probe *probe, const sks_range *range, bool to_key, int steps)
{
    const bool backward = probe->relation == SKS_LE;
    sks_iter *iter = probe->scene->iterator;
    if (probe->db != NULL)
        OK(sks_iter_create(probe->db, range, &iter));
    if (to_key)
        answered(sks_iter_seek(iter, probe->relation, key_at(probe->index, ABSENT_KEY)));
    else
        answered(backward ? sks_iter_last(iter) : sks_iter_first(iter));
    for (int i = 0; i < steps; i++)
        answered(backward ? sks_iter_prev(iter) : sks_iter_next(iter));
    if (probe->db != NULL)
        sks_iter_destroy(iter);
}

static void seek(const struct probe *probe)
{
    scan(probe, NULL, true, 0);
}

static void seek_end(const struct probe *probe)
{
    scan(probe, NULL, false, 0);
}

static void seek_and_step(const struct probe *probe)
{
    scan(probe, NULL, true, FEW);
}

static void seek_in_bounds(const struct probe *probe)
{
    const sks_range range = keys_between(probe->index - 1, probe->index + 2);
    scan(probe, &range, true, 0);
}

static void scan_in_bounds(const struct probe *probe)
{
    const sks_range range = keys_between(probe->index - 1, probe->index + 2);
    scan(probe, &range, false, FEW);
}

static void scan_keys_in_bounds(const struct probe *probe)
{
    const sks_range range = keys_between(probe->index - 1, probe->index + FEW);
    sks_iter *iter;
    OK(sks_iter_create_keys(probe->db, &range, &iter));
    for (int i = 0; i < FEW; i++)
        answered(sks_iter_next(iter));
    sks_iter_destroy(iter);
}

static void scan_all(const struct probe *probe)
{
    (void)count_keys(probe->db);
}

static void estimate_few(const struct probe *probe)
{
    const sks_range range = keys_between(probe->index, probe->index + FEW);
    OK(sks_estimate(probe->db, &range, &(uint64_t){0}, &(uint64_t){0}));
}

static void estimate_all(const struct probe *probe)
{
    OK(sks_estimate(probe->db, NULL, &(uint64_t){0}, &(uint64_t){0}));
}

static void get_stats(const struct probe *probe)
{
    (void)stats_of(probe->db);
}

static void snapshot(const struct probe *probe)
{
    sks_db *made;
    OK(sks_snapshot(probe->db, &made));
    OK(sks_close(made));
}

static void refresh(const struct probe *probe)
{
    OK(sks_refresh(probe->db));
}

/* A key that no call has written yet, since an overwrite would skip the search for its place. */
static sks_slice new_key(const struct probe *probe)
{
    const sks_slice stem = key_at(probe->index, CALL_KEY);
    return text("%.*s%ld", (int)stem.size, (const char *)stem.data, probe->scene->new_keys++);
}

static void put_one(const struct probe *probe)
{
    OK(sks_put(probe->scene->handles[DATABASE], new_key(probe), value_of(0), 0));
}

static void overwrite(const struct probe *probe)
{
    OK(sks_put(probe->db, key_at(probe->index, OLD_KEY), value_of(0), 0));
}

static void delete_one(const struct probe *probe)
{
    OK(sks_delete(probe->db, key_at(probe->index, OLD_KEY), 0));
}

static void delete_range(const struct probe *probe)
{
    const sks_range range = keys_between(probe->index, probe->index + 1);
    OK(sks_delete_range(probe->db, &range, 0));
}

static void write_batch(const struct probe *probe)
{
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    for (long i = 0; i < FEW; i++)
        OK(sks_batch_put(batch, new_key(probe), value_of(i)));
    OK(sks_write(probe->db, batch, 0));
    sks_batch_destroy(batch);
}

static void swap(const struct probe *probe)
{
    const sks_slice key = key_at(probe->index, OLD_KEY);
    sks_buffer value = {0};
    const bool present = sks_get(probe->db, key, &value) == SKS_OK;
    const sks_slice expected = sks_buffer_slice(&value), desired = value_of(0);
    OK(sks_compare_and_swap(probe->db, key, present ? &expected : NULL, &desired, 0));
    sks_buffer_free(&value);
}

static void read_and_write(const struct probe *probe)
{
    get_old(probe);
    scan_in_bounds(probe);
    OK(sks_put(probe->db, new_key(probe), value_of(0), 0));
}

static void transact(const struct probe *probe)
{
    struct probe inside = *probe;
    OK(sks_begin(probe->db, &inside.db));
    read_and_write(&inside);
    /* With no write since it began, there would be nothing to validate. */
    OK(sks_put(probe->db, key_at(-FEW, CALL_KEY), value_of(0), 0));
    OK(sks_commit(inside.db, 0));
    OK(sks_close(inside.db));
}

/* A commit cannot be repeated, so a read of the database loads its new tables instead. */
static void prepare_commit(const struct probe *probe)
{
    seek_end(&(struct probe){probe->scene, probe->scene->handles[DATABASE], .relation = SKS_LE});
    read_and_write(probe);
}

static void commit(const struct probe *probe)
{
    const sks_status status = sks_commit(probe->db, 0);
    if (status != SKS_CONFLICT)
        OK(status);
}

static void sync_log(const struct probe *probe)
{
    OK(sks_sync(probe->db));
}

static void flush(const struct probe *probe)
{
    OK(sks_flush(probe->db));
}

static void compact(const struct probe *probe)
{
    OK(sks_compact(probe->db, NULL));
}

static void back_up(const struct probe *probe)
{
    OK(sks_backup(probe->db, scratch("backup")));
    OK(sks_destroy(scratch("backup")));
}

static void verify(const struct probe *probe)
{
    OK(sks_verify(scratch("db"), &scene_options, NULL, NULL));
}

static void open_reader(const struct probe *probe)
{
    OK(sks_close(open_read_only()));
}

static void reopen(const struct probe *probe)
{
    OK(sks_close(probe->db));
    probe->scene->handles[DATABASE] = open_db(&scene_options);
}

const struct call calls[] = {
    {"get an old key", get_old, READERS, .need = LOGARITHMIC},
    {"get a part", get_part, READERS, .need = LOGARITHMIC},
    {"get an absent key", get_absent, READERS, .need = LOGARITHMIC},
    {"get many", get_many, READERS, .need = LOGARITHMIC},
    {"seek forward", seek, SCANNERS, LOGARITHMIC, UNBOUNDED, .relation = SKS_GE},
    {"seek backward", seek, SCANNERS, LOGARITHMIC, UNBOUNDED, .relation = SKS_LE},
    {"first", seek_end, SCANNERS, LOGARITHMIC, UNBOUNDED, .relation = SKS_GE},
    {"last", seek_end, SCANNERS, LOGARITHMIC, UNBOUNDED, .relation = SKS_LE},
    {"step forward", seek_and_step, SCANNERS, LOGARITHMIC, UNBOUNDED, .relation = SKS_GE},
    {"step backward", seek_and_step, SCANNERS, LOGARITHMIC, UNBOUNDED, .relation = SKS_LE},
    {"seek forward in bounds", seek_in_bounds, READERS, LOGARITHMIC, .relation = SKS_GE},
    {"seek backward in bounds", seek_in_bounds, READERS, LOGARITHMIC, .relation = SKS_LE},
    {"scan forward in bounds", scan_in_bounds, READERS, LOGARITHMIC, .relation = SKS_GE},
    {"scan backward in bounds", scan_in_bounds, READERS, LOGARITHMIC, .relation = SKS_LE},
    {"scan keys in bounds", scan_keys_in_bounds, WRITER, .need = LOGARITHMIC},
    {"scan all", scan_all, WRITER | 1 << SNAPSHOT, .need = LINEAR},
    {"estimate a few keys", estimate_few, WRITER, .need = SAMPLED},
    {"estimate all", estimate_all, WRITER, SAMPLED, .traits = SUMS_TABLES},
    {"stats", get_stats, DATABASES, LOGARITHMIC, .traits = SUMS_TABLES},
    {"snapshot", snapshot, DATABASES, .need = LOGARITHMIC},
    {"back up", back_up, WRITER, .need = LINEAR},
    {"verify", verify, WRITER, .need = LINEAR},
    {"open read-only and close", open_reader, WRITER, .need = LINEAR},
    {"refresh with nothing new", refresh, 1 << READ_ONLY, .need = LOGARITHMIC},
    {"refresh after a put", refresh, 1 << READ_ONLY, LOGARITHMIC, .prepare = put_one},
    {"begin and commit", transact, WRITER, LOGARITHMIC, .relation = SKS_GE},
    {"compare and swap", swap, WRITER, .need = LOGARITHMIC},
    {"put", put_one, WRITER, .need = LOGARITHMIC},
    {"overwrite", overwrite, WRITER, .need = LOGARITHMIC},
    {"delete", delete_one, WRITER, .need = LOGARITHMIC},
    {"write a small batch", write_batch, WRITER, .need = LOGARITHMIC},
    {"sync a put", sync_log, WRITER, LOGARITHMIC, .prepare = put_one},
    {"delete a range", delete_range, WRITER, .need = LOGARITHMIC},
    {"flush a put", flush, WRITER, LOGARITHMIC, FLUSHES | SPOILS, .prepare = put_one},
    {"commit", commit, 1 << TRANSACTION, LOGARITHMIC, VALIDATES, SKS_GE, prepare_commit},
    {"compact", compact, WRITER, LINEAR, .traits = SPOILS},
    {"close and open", reopen, WRITER, LINEAR, .traits = SPOILS},
};

const size_t call_count = sizeof calls / sizeof *calls;
