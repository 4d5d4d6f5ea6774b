#include "tests/fuzz/target.h"

#include <unistd.h>

#include "base/os/system.h"
#include "tests/fuzz/files.h"

const struct target *const targets[] = {&log_target,   &table_target, &manifest_target,
                                        &batch_target, &map_target,   NULL};

static void *map_to_heap(int fd, size_t size, bool writable)
{
    void *copy = writable ? NULL : malloc(size);
    if (copy != NULL)
        assert_int_equal(pread(fd, copy, size, 0), size);
    return copy;
}

static int unmap_from_heap(void *address, size_t size)
{
    free(address);
    return 0;
}

static int skip_sync(int fd)
{
    return 0;
}

void targets_prepare(void)
{
    static struct system system;
    take_control();
    system = *os;
    system.map = map_to_heap;
    system.unmap = unmap_from_heap;
    system.sync = skip_sync;
    system.sync_directory = skip_sync;
    os = &system;
}

/* What has been verified must work. Anything else may be refused, but only as bad bytes. */
static bool went_well(sks_status status, bool verified)
{
    const bool well = status == SKS_OK || status == SKS_NOT_FOUND;
    EXPECT(well || (!verified && (status == SKS_CORRUPT || status == SKS_UNSUPPORTED)), "%s: %s",
           sks_status_name(status), sks_error_message());
    return well;
}

static uint64_t scan(sks_db *db, bool backward, bool verified)
{
    sks_iter *iter;
    sks_buffer value = {0};
    uint64_t count = 0;
    OK(sks_iter_create(db, NULL, &iter));
    sks_status status;
    for (; (status = backward ? sks_iter_prev(iter) : sks_iter_next(iter)) == SKS_OK; count++) {
        const sks_status got = sks_get(db, sks_iter_key(iter), &value);
        if (went_well(got, verified) && verified)
            EXPECT(got == SKS_OK && same(sks_buffer_slice(&value), sks_iter_value(iter)),
                   "a get and a scan disagree");
        went_well(
            sks_get_part(db, sks_iter_key(iter), sks_iter_value(iter).size / 2, 9, &value, NULL),
            verified);
    }
    went_well(status, verified);
    sks_buffer_free(&value);
    sks_iter_destroy(iter);
    return count;
}

static void use(const sks_options *options, bool verified)
{
    sks_db *db;
    if (!went_well(sks_open(scratch("db"), options, &db), verified))
        return;
    const uint64_t forward = scan(db, false, verified);
    const uint64_t backward = scan(db, true, verified);
    EXPECT(!verified || forward == backward, "the two directions disagree");
    const sks_range range = {.from = sks_text("key1")};
    went_well(sks_estimate(db, &range, &(uint64_t){0}, &(uint64_t){0}), verified);
    went_well(sks_put(db, sks_text("key2"), sks_text("later"), 0), verified);
    went_well(sks_compact(db, NULL), verified);
    went_well(sks_close(db), verified);
}

void target_run_database(const struct target *target, sks_slice input)
{
    if (target->install == NULL)
        return;
    const sks_options options = options_for(input);
    target->install(input);
    use(&options, went_well(sks_verify(scratch("db"), &options, NULL, NULL), false));

    target->install(input);
    const sks_status repaired = sks_repair(scratch("db"), &options, NULL, NULL);
    if (repaired == SKS_UNSUPPORTED)
        return;
    OK(repaired);
    OK(sks_verify(scratch("db"), &options, NULL, NULL));
    use(&options, true);
}
