/* What the tests share: scratch directories, short forms of the API, and a clock to drive. */
#ifndef TESTS_SUPPORT_SUPPORT_H
#define TESTS_SUPPORT_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "skipstone/db.h"

/* cmocka's failures do not return, but its header does not tell the analyzer so. */
#define EXPECT(condition, ...)                                                                     \
    do {                                                                                           \
        if (!(condition)) {                                                                        \
            print_error(__VA_ARGS__);                                                              \
            print_error("\n");                                                                     \
            fail();                                                                                \
            abort();                                                                               \
        }                                                                                          \
    } while (0)

#define EXPECT_STATUS(call, expected)                                                              \
    do {                                                                                           \
        const sks_status got_ = (call);                                                            \
        EXPECT(got_ == (expected), "%s gave \"%s\", not \"%s\" (%s)", #call,                       \
               sks_status_name(got_), sks_status_name(expected), sks_error_message());             \
    } while (0)

#define OK(call) EXPECT_STATUS(call, SKS_OK)

#define EXPECT_MESSAGE(part)                                                                       \
    EXPECT(strstr(sks_error_message(), part) != NULL, "\"%s\" does not say \"%s\"",                \
           sks_error_message(), part)

/* Polls for what another thread brings about. The limit is only there to end a hang. */
#define AWAIT(condition)                                                                           \
    for (const uint64_t since_ = real_time_ms(); !(condition); nap())                              \
    EXPECT(real_time_ms() - since_ < 120000, "%s never came true", #condition)

uint64_t real_time_ms(void);
void nap(void);

/* A test with its own empty scratch directory, and the real system around it. */
#define TEST(name) cmocka_unit_test_setup_teardown(name, scratch_setup, scratch_teardown)
int scratch_setup(void **state);
int scratch_teardown(void **state);

/* A path in the scratch directory. The last few results stay valid. */
const char *scratch(const char *name);

/* The scratch directory, for the parts of the library that take a folder and a name. */
const struct folder *scratch_folder(void);

/* Formatted text as a slice. This thread's last few results stay valid. */
__attribute__((format(printf, 1, 2))) sks_slice text(const char *format, ...);

/* Callbacks that save a map to an sks_buffer, and load a map from an sks_slice. read_slice()
 * consumes the slice. */
sks_status write_buffer(void *buffer, sks_slice bytes);
sks_status read_slice(void *slice, void *data, size_t capacity, size_t *size);

bool same(sks_slice a, sks_slice b);

/* Opens the scratch database "db", creating it. `options` may be NULL. */
sks_db *open_db(const sks_options *options);
void put(sks_db *db, const char *key, const char *value);
void expect_get(sks_db *db, const char *key, const char *value); /* NULL: absent */

/* All that an iterator shows in one direction, as "key=value key=value". */
void expect_scan(sks_db *db, const sks_range *range, bool backward, const char *expected);
uint64_t count_keys(sks_db *db);
sks_stats stats_of(sks_db *db);

/* The number of files in a directory whose names end in `suffix`, and their size. */
size_t count_files(const char *directory, const char *suffix, uint64_t *bytes);

/* Stops the clock, holds the disk's free space steady, and keeps background threads from starting,
 * until the test ends. */
void take_control(void);
void advance_clock(int64_t ms);

/* Makes logs mapped on any file system, because only a mapped log is recycled. Call it after
 * take_control(). */
void pretend_logs_can_be_mapped(void);

/* Shifts the wall clock, while the monotonic clock stands still. */
void set_clock_off(int64_t ms);

/* Does what the background threads would, until there is nothing left to do. */
void run_background_jobs(sks_db *db);

/* Two orders: bytewise reversed, and one that ignores case. */
extern const sks_comparator reversed_order, caseless_order;

#endif
