/* A scratch database behind LevelDB's C API, and short ways to use it. Each fails the test on an
 * error that it was not asked to return. */
#ifndef TESTS_COMPAT_FIXTURE_H
#define TESTS_COMPAT_FIXTURE_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "leveldb_api.h"
#include "scratch.h"

enum { SMALL_WRITE_BUFFER = 64 << 10, KEY_SIZE = 12, VALUE_SIZE = 100 };

struct fixture {
    struct path root, path;     /* the database is at `path`, inside `root` */
    leveldb_options_t *options; /* with create_if_missing */
    leveldb_readoptions_t *reading;
    leveldb_writeoptions_t *writing;
    leveldb_t *db; /* NULL while closed, as at the start */
};

int fixture_set_up(void **state);
int fixture_tear_down(void **state);
#define FIXTURE_TEST(test) cmocka_unit_test_setup_teardown(test, fixture_set_up, fixture_tear_down)

void close_db(struct fixture *f);
void reopen_db(struct fixture *f);
void compact_db(struct fixture *f);

/* Returns the message, or NULL with the database open. */
char *try_open_db(struct fixture *f);

void expect_no_error(const char *error);
/* Also frees the message. `detail` is a part of it. */
void expect_error(char *error, const char *prefix, const char *detail);

/* Inline, so that a program can also link tests/support/support.c, which has a function of this
 * name. */
static inline void open_db(struct fixture *f)
{
    expect_no_error(try_open_db(f));
}

void put_text(struct fixture *f, const char *key, const char *value);
/* NULL: the key is absent. */
void expect_text(struct fixture *f, const char *key, const char *value);

/* Numbered entries sort by number. Their values do not compress, and differ in each `round`. */
struct entry {
    char key[KEY_SIZE + 1];
    char value[VALUE_SIZE];
};

struct entry numbered(unsigned number, unsigned round);
/* Returns the message, or NULL. It asserts nothing, so a child process may call it. */
char *try_put_numbered(struct fixture *f, unsigned number, unsigned round);

bool has_numbered(struct fixture *f, unsigned number);

/* These act on the numbers from `from` (included) to `to` (excluded). */
void put_numbered(struct fixture *f, unsigned from, unsigned to, unsigned round);
void delete_numbered(struct fixture *f, unsigned from, unsigned to);
/* Checks, by gets and by a scan, that these entries are all there is. Returns the message of the
 * first read that fails, or NULL. A wrong answer fails the test. */
char *try_read_numbered(struct fixture *f, unsigned from, unsigned to, unsigned round);
void expect_numbered(struct fixture *f, unsigned from, unsigned to, unsigned round);

/* Lets background work run. Fails the test once the calls with one `pauses` add up to a minute. */
void pause_briefly(unsigned *pauses);

#endif
