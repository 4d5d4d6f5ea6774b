#include "tests/support/support.h"

#include <ctype.h>
#include <dirent.h>
#include <ftw.h>
#include <sys/stat.h>

#include "db/handle.h"

enum { SLOTS = 8, SLOT_SIZE = 512 };

static char root[SLOT_SIZE / 2];
static struct folder root_folder;

int scratch_setup(void **state)
{
    (void)state;
    const char *parent = getenv("TMPDIR");
    (void)snprintf(root, sizeof root, "%s/skipstone-XXXXXX", parent != NULL ? parent : "/tmp");
    return mkdtemp(root) != NULL ? 0 : -1;
}

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status, (void)type, (void)walk;
    return remove(path);
}

int scratch_teardown(void **state)
{
    (void)state;
    os = &system_native;
    clock_reset();
    folder_close(&root_folder);
    return nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

sks_slice text(const char *format, ...)
{
    static _Thread_local char slots[SLOTS][SLOT_SIZE];
    static _Thread_local unsigned next;
    char *slot = slots[next++ % SLOTS];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(slot, SLOT_SIZE, format, arguments);
    va_end(arguments);
    return sks_text(slot);
}

const char *scratch(const char *name)
{
    return text("%s/%s", root, name).data;
}

const struct folder *scratch_folder(void)
{
    if (root_folder.path == NULL)
        OK(folder_open(&root_folder, root, false));
    return &root_folder;
}

sks_status write_buffer(void *buffer, sks_slice bytes)
{
    return buffer_append(buffer, bytes.data, bytes.size);
}

sks_status read_slice(void *slice, void *data, size_t capacity, size_t *size)
{
    sks_slice *rest = slice;
    *size = MIN(capacity, rest->size);
    slice_copy(data, slice_of(rest->data, *size));
    *rest = slice_after(*rest, *size);
    return SKS_OK;
}

bool same(sks_slice a, sks_slice b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

sks_db *open_db(const sks_options *options)
{
    sks_options creating = options != NULL ? *options : (sks_options){0};
    creating.create_if_missing = !creating.read_only;
    sks_db *db;
    OK(sks_open(scratch("db"), &creating, &db));
    return db;
}

void put(sks_db *db, const char *key, const char *value)
{
    OK(sks_put(db, sks_text(key), sks_text(value), 0));
}

void expect_get(sks_db *db, const char *key, const char *value)
{
    sks_buffer found = {0};
    EXPECT_STATUS(sks_get(db, sks_text(key), &found), value != NULL ? SKS_OK : SKS_NOT_FOUND);
    if (value != NULL)
        assert_string_equal(found.data, value);
    sks_buffer_free(&found);
}

void expect_scan(sks_db *db, const sks_range *range, bool backward, const char *expected)
{
    sks_iter *iter;
    sks_buffer seen = {0};
    OK(sks_iter_create(db, range, &iter));
    sks_status status;
    while ((status = backward ? sks_iter_prev(iter) : sks_iter_next(iter)) == SKS_OK) {
        OK(buffer_append(&seen, " ", seen.size > 0));
        OK(buffer_append(&seen, sks_iter_key(iter).data, sks_iter_key(iter).size));
        OK(buffer_append(&seen, "=", 1));
        OK(buffer_append(&seen, sks_iter_value(iter).data, sks_iter_value(iter).size));
    }
    EXPECT_STATUS(status, SKS_NOT_FOUND);
    OK(buffer_append(&seen, "", 1));
    assert_string_equal(seen.data, expected);
    sks_buffer_free(&seen);
    sks_iter_destroy(iter);
}

uint64_t count_keys(sks_db *db)
{
    sks_iter *iter;
    OK(sks_iter_create(db, NULL, &iter));
    uint64_t count = 0;
    sks_status status;
    while ((status = sks_iter_next(iter)) == SKS_OK)
        count++;
    EXPECT_STATUS(status, SKS_NOT_FOUND);
    sks_iter_destroy(iter);
    return count;
}

sks_stats stats_of(sks_db *db)
{
    sks_stats stats;
    OK(sks_get_stats(db, &stats));
    return stats;
}

size_t count_files(const char *directory, const char *suffix, uint64_t *bytes)
{
    DIR *listing = opendir(directory);
    EXPECT(listing != NULL, "cannot list %s", directory);
    size_t count = 0;
    uint64_t total = 0;
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;) {
        const size_t size = strlen(entry->d_name);
        struct stat status;
        if (size >= strlen(suffix) && strcmp(entry->d_name + size - strlen(suffix), suffix) == 0 &&
            fstatat(dirfd(listing), entry->d_name, &status, 0) == 0 && S_ISREG(status.st_mode)) {
            count++;
            total += (uint64_t)status.st_size;
        }
    }
    assert_int_equal(closedir(listing), 0);
    if (bytes != NULL)
        *bytes = total;
    return count;
}

uint64_t real_time_ms(void)
{
    return system_native.monotonic_ns() / NS_PER_MS;
}

void nap(void)
{
    system_native.sleep_ns(5 * NS_PER_MS);
}

static _Atomic uint64_t wall_ms, monotonic_ns;

static uint64_t read_wall(void)
{
    return wall_ms;
}

static uint64_t read_monotonic(void)
{
    return monotonic_ns;
}

static void skip_sleep(uint64_t duration)
{
    (void)duration;
}

static int skip_start(pthread_t *thread, void *(*run)(void *), void *argument)
{
    (void)run, (void)argument;
    *thread = pthread_self();
    return 0;
}

static int skip_join(pthread_t thread)
{
    (void)thread;
    return 0;
}

/* Other programs share the disk, and the engine tries a failed step again when space appears. */
static uint64_t steady_space(int directory, uint64_t probe)
{
    (void)directory, (void)probe;
    return UINT64_C(64) << 30;
}

static bool always(int fd)
{
    return true;
}

void pretend_logs_can_be_mapped(void)
{
    static struct system mapping;
    mapping = *os;
    mapping.reservations_hold = always;
    os = &mapping;
}

void take_control(void)
{
    static struct system controlled;
    controlled = system_native;
    controlled.wall_ms = read_wall;
    controlled.monotonic_ns = read_monotonic;
    controlled.sleep_ns = skip_sleep;
    controlled.start_thread = skip_start;
    controlled.join_thread = skip_join;
    controlled.free_space = steady_space;
    wall_ms = UINT64_C(1700000000000);
    monotonic_ns = NS_PER_MS;
    os = &controlled;
    clock_reset();
}

void advance_clock(int64_t ms)
{
    wall_ms += (uint64_t)ms;
    if (ms > 0)
        monotonic_ns += (uint64_t)ms * NS_PER_MS;
}

void set_clock_off(int64_t ms)
{
    wall_ms += (uint64_t)ms;
}

void run_background_jobs(sks_db *db)
{
    pipeline_work(&db->engine->scheduler.load_worker);
    if (db->engine->trainer.bytes_until_review <= 0)
        scheduler_train(&db->engine->scheduler);
    scheduler_flush(&db->engine->scheduler);
    scheduler_compact(&db->engine->scheduler);
    scheduler_manage_files(&db->engine->scheduler);
}

static int compare_reversed(void *context, sks_slice a, sks_slice b)
{
    (void)context;
    return slice_compare(b, a);
}

static int compare_caseless(void *context, sks_slice a, sks_slice b)
{
    (void)context;
    for (size_t i = 0; i < a.size && i < b.size; i++)
        if (tolower(slice_bytes(a)[i]) != tolower(slice_bytes(b)[i]))
            return tolower(slice_bytes(a)[i]) - tolower(slice_bytes(b)[i]);
    return (a.size > b.size) - (a.size < b.size);
}

const sks_comparator reversed_order = {"reversed", compare_reversed, .equal_means_identical = true};
const sks_comparator caseless_order = {"caseless", compare_caseless,
                                       .equal_means_identical = false};
