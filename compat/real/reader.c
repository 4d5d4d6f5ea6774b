#include "reader.h"

#include <string.h>

#include "library.h"

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* Sets `problem` from LevelDB's `error`. The error names the copy, but the problem names the
 * source. */
static void explain(const struct reading *reading, const char *error, struct problem *problem)
{
    static const char invalid[] = "Invalid argument: ";
    const char *source = reading->source;
    if (starts_with(error, invalid) && strstr(error, REAL_ORDER_MISMATCH) != NULL) {
        problem_set(problem, PROBLEM_ORDER, "%s", error + strlen(invalid));
        return;
    }
    /* LevelDB looks at a block's type only after its checksum has passed. */
    if (strstr(error, "bad block type") != NULL) {
        problem_set(problem, PROBLEM_UNSUPPORTED,
                    "%s: its tables use an unknown block compression, such as zlib or Zstandard; "
                    "only Snappy or none can be imported",
                    source);
        return;
    }
    /* A read past the end of a table that was cut short is an "IO error" too. */
    const bool unreadable = starts_with(error, "IO error") &&
                            strstr(error, ".ldb: Invalid argument") == NULL &&
                            strstr(error, ".sst: Invalid argument") == NULL;
    const enum problem_kind kind = unreadable ? PROBLEM_SYSTEM : PROBLEM_DAMAGED;
    const char *verdict = unreadable ? "cannot be read" : "damaged";
    const char *path = strstr(error, reading->copy);
    if (path != NULL)
        problem_set(problem, kind, "%s: %s: %.*s%s%s", source, verdict, (int)(path - error), error,
                    source, path + strlen(reading->copy));
    else
        problem_set(problem, kind, "%s: %s: %s", source, verdict, error);
}

/* Takes over `error`, which is NULL after a success. */
static bool check(const struct reading *reading, char *error, struct problem *problem)
{
    if (error == NULL)
        return true;
    explain(reading, error, problem);
    real_leveldb.free(error);
    return false;
}

static bool take_entries(const struct reading *reading, leveldb_iterator_t *iter,
                         struct problem *problem)
{
    for (real_leveldb.iter_seek_to_first(iter); real_leveldb.iter_valid(iter);
         real_leveldb.iter_next(iter)) {
        sks_slice key;
        sks_slice value;
        key.data = real_leveldb.iter_key(iter, &key.size);
        value.data = real_leveldb.iter_value(iter, &value.size);
        if (!reading->take(reading->context, key, value))
            return FAIL_WITH(problem, PROBLEM_STOPPED, "interrupted");
    }
    /* LevelDB's iterator skips a bad block, and reports it only through iter_get_error(). */
    char *error = NULL;
    real_leveldb.iter_get_error(iter, &error);
    return check(reading, error, problem);
}

static bool scan(const struct reading *reading, leveldb_t *db, struct problem *problem)
{
    leveldb_readoptions_t *options = real_leveldb.readoptions_create();
    real_leveldb.readoptions_set_verify_checksums(options, true);
    real_leveldb.readoptions_set_fill_cache(options, false);
    leveldb_iterator_t *iter = real_leveldb.create_iterator(db, options);
    const bool ok = take_entries(reading, iter, problem);
    real_leveldb.iter_destroy(iter);
    real_leveldb.readoptions_destroy(options);
    return ok;
}

static bool open_and_scan(const struct reading *reading, const leveldb_options_t *options,
                          struct problem *problem)
{
    char *error = NULL;
    if (reading->repair)
        real_leveldb.repair_db(options, reading->copy, &error);
    leveldb_t *db = error == NULL ? real_leveldb.open(options, reading->copy, &error) : NULL;
    if (!check(reading, error, problem))
        return false;
    const bool ok = scan(reading, db, problem);
    if (reading->before_close != NULL)
        reading->before_close(reading->env);
    real_leveldb.close(db);
    return ok;
}

static int compare_keys(void *state, const char *a, size_t a_size, const char *b, size_t b_size)
{
    const sks_comparator *order = state;
    return order->compare(order->context, (sks_slice){a, a_size}, (sks_slice){b, b_size});
}

static const char *name_order(void *state)
{
    const sks_comparator *order = state;
    return order->name;
}

static void keep_order(void *state)
{
    (void)state;
}

bool reader_run(const struct reading *reading, struct problem *problem)
{
    leveldb_options_t *options = real_leveldb_options();
    leveldb_comparator_t *comparator = NULL;
    sks_comparator order;
    if (reading->order != NULL) {
        order = *reading->order;
        comparator = real_leveldb.comparator_create(&order, keep_order, compare_keys, name_order);
        real_leveldb.options_set_comparator(options, comparator);
    }
    if (reading->env != NULL)
        real_leveldb.options_set_env(options, reading->env);
    const bool ok = open_and_scan(reading, options, problem);
    real_leveldb.options_destroy(options);
    if (comparator != NULL)
        real_leveldb.comparator_destroy(comparator);
    return ok;
}
