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

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(a_child_inherits_no_file_whenever_it_is_forked),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
