/* What a forked child inherits of an open database. */
#include <dirent.h>
#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

#include "skipstone/feed.h"
#include "tests/support/child.h"
#include "tests/support/disk.h"

struct holdings {
    char directory[PATH_MAX];
    size_t descriptors, mappings;
};

/* Counts what this process holds of the scratch database. */
static void count_holdings(struct holdings *holdings)
{
    char line[PATH_MAX + 128];
    holdings->descriptors = holdings->mappings = 0;
    FILE *maps = fopen("/proc/self/maps", "re");
    DIR *descriptors = opendir("/proc/self/fd");
    EXPECT(maps != NULL && descriptors != NULL, "/proc cannot be read");
    while (fgets(line, sizeof line, maps) != NULL)
        holdings->mappings += strstr(line, holdings->directory) != NULL;
    for (const struct dirent *entry; (entry = readdir(descriptors)) != NULL;) {
        const ssize_t size = readlinkat(dirfd(descriptors), entry->d_name, line, sizeof line - 1);
        line[size > 0 ? size : 0] = '\0';
        holdings->descriptors +=
            strstr(line, holdings->directory) != NULL && strlen(line) > strlen(holdings->directory);
    }
    EXPECT(fclose(maps) == 0 && closedir(descriptors) == 0, "/proc cannot be closed");
}

static void expect_no_holdings(void *context)
{
    struct holdings *holdings = context;
    count_holdings(holdings);
    EXPECT(holdings->descriptors == 0 && holdings->mappings == 0,
           "the child holds %zu descriptors and %zu mappings", holdings->descriptors,
           holdings->mappings);
}

struct churn {
    sks_db *db;
    atomic_bool done;
};

static void *open_and_map_files(void *argument)
{
    struct churn *churn = argument;
    while (!churn->done) {
        put(churn->db, "key", "value");
        OK(sks_compact(churn->db, NULL));
    }
    return NULL;
}

static void a_child_inherits_no_file_whenever_it_is_forked(void **state)
{
    if (!CHILD_MAY_WORK)
        skip();
    for (int no_mmap = 0; no_mmap < 2; no_mmap++) {
        struct churn churn = {open_db(&(sks_options){.no_mmap = no_mmap}), false};
        struct holdings holdings;
        assert_non_null(realpath(scratch("db"), holdings.directory));
        put(churn.db, "in", "a table");
        OK(sks_flush(churn.db));
        put(churn.db, "in", "a log");
        count_holdings(&holdings);
        assert_true(holdings.descriptors >= 2 && (no_mmap || holdings.mappings > 0));
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, open_and_map_files, &churn), 0);
        for (int i = 0; i < 100; i++)
            child_run(expect_no_holdings, &holdings);
        churn.done = true;
        assert_int_equal(pthread_join(thread, NULL), 0);
        OK(sks_close(churn.db));
    }
}

struct handles {
    sks_budget *budget;
    sks_db *db, *snapshot, *transaction, *reader;
    sks_iter *iter;
    sks_loader *loader;
    sks_feed *feed;
    sks_batch *batch;
};

#define REFUSED(call)                                                                              \
    do {                                                                                           \
        EXPECT_STATUS(call, SKS_INVALID);                                                          \
        EXPECT_MESSAGE("fork");                                                                    \
    } while (0)

static void expect_refusals(sks_db *db, const sks_batch *batch)
{
    const sks_slice key = sks_text("key");
    REFUSED(sks_get(db, key, NULL));
    REFUSED(sks_get_many(db, &key, 1, NULL, &(bool){false}));
    REFUSED(sks_put(db, key, key, 0));
    REFUSED(sks_delete(db, key, 0));
    REFUSED(sks_write(db, batch, SKS_SYNC));
    REFUSED(sks_compare_and_swap(db, key, NULL, &key, 0));
    REFUSED(sks_iter_create(db, NULL, &(sks_iter *){NULL}));
}

static void release_all(const struct handles *handles)
{
    sks_feed_destroy(handles->feed);
    sks_loader_destroy(handles->loader);
    sks_iter_destroy(handles->iter);
    OK(sks_close(handles->reader));
    OK(sks_close(handles->transaction));
    OK(sks_close(handles->snapshot));
    OK(sks_close(handles->db));
    sks_budget_destroy(handles->budget);
}

static void use_and_release_inherited_handles(void *context)
{
    const struct handles *handles = context;
    /* These files take the numbers that the parent's descriptors had. */
    sks_db *own = NULL;
    OK(sks_open(scratch("own"), &(sks_options){.create_if_missing = true}, &own));
    put(own, "first", "value");
    sks_db *const all[] = {handles->db, handles->snapshot, handles->transaction, handles->reader};
    for (size_t i = 0; i < sizeof all / sizeof(sks_db *); i++)
        expect_refusals(all[i], handles->batch);
    sks_db *db = handles->db;
    REFUSED(sks_sync(db));
    REFUSED(sks_flush(db));
    REFUSED(sks_compact(db, NULL));
    REFUSED(sks_refresh(handles->reader));
    REFUSED(sks_backup(db, scratch("backup")));
    REFUSED(sks_estimate(db, NULL, NULL, NULL));
    REFUSED(sks_get_stats(db, &(sks_stats){0}));
    REFUSED(sks_background_error(db));
    REFUSED(sks_snapshot(db, &(sks_db *){NULL}));
    REFUSED(sks_begin(db, &(sks_db *){NULL}));
    REFUSED(sks_commit(handles->transaction, 0));
    REFUSED(sks_applied_position(db, &(sks_position){0}, NULL));
    assert_null(sks_iter_key(handles->iter).data);
    assert_null(sks_iter_value(handles->iter).data);
    REFUSED(sks_iter_next(handles->iter));
    REFUSED(sks_iter_first(handles->iter));
    REFUSED(sks_loader_put(handles->loader, sks_text("z"), sks_text("z")));
    REFUSED(sks_loader_commit(handles->loader));
    REFUSED(sks_feed_next(handles->feed, 0, handles->batch, NULL));
    REFUSED(sks_feed_snapshot(handles->feed, &(sks_db *){NULL}, NULL));
    release_all(handles);
    OK(sks_put(own, sks_text("second"), sks_text("value"), SKS_SYNC));
    OK(sks_close(own));
}

static void inherited_handles_are_refused_and_their_release_touches_nothing(void **state)
{
    take_control();
    struct handles handles;
    OK(sks_budget_create(8 << 20, &handles.budget));
    sks_db *db = handles.db = open_db(&(sks_options){.budget = handles.budget});
    put(db, "in a table", "1");
    OK(sks_flush(db));
    put(db, "in the log", "2");
    OK(sks_snapshot(db, &handles.snapshot));
    OK(sks_begin(db, &handles.transaction));
    OK(sks_open(scratch("db"), &(sks_options){.read_only = true}, &handles.reader));
    OK(sks_iter_create(db, NULL, &handles.iter));
    OK(sks_iter_first(handles.iter));
    OK(sks_loader_create(db, &handles.loader));
    OK(sks_loader_put(handles.loader, sks_text("loaded"), sks_text("3")));
    OK(sks_feed_create(db, NULL, 0, &handles.feed));
    OK(sks_batch_create(&handles.batch));
    struct image image = image_take();
    child_run(use_and_release_inherited_handles, &handles);
    image_expect_unchanged(&image);
    image_free(&image);

    put(db, "later", "4");
    OK(sks_loader_commit(handles.loader));
    release_all(&handles);
    sks_batch_destroy(handles.batch);
    db = open_db(NULL);
    expect_scan(db, NULL, false, "in a table=1 in the log=2 later=4 loaded=3");
    OK(sks_close(db));
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(a_child_inherits_no_file_whenever_it_is_forked),
        TEST(inherited_handles_are_refused_and_their_release_touches_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
