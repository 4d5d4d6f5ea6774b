#include "script.h"

#include <dlfcn.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "leveldb_api.h"

enum { SNAPSHOTS = 3, ITERATORS = 3, LONGEST_VALUE = 3000 };

struct run {
    void *library;
    const struct path *path;
    uint64_t seed;
    FILE *answers;
    char *error;
    leveldb_t *db;
    leveldb_options_t *options;
    leveldb_readoptions_t *reading;
    leveldb_writeoptions_t *writing;
    const leveldb_snapshot_t *snapshots[SNAPSHOTS];
    leveldb_iterator_t *iterators[ITERATORS];
};

typedef void (*any_function)(void);

static any_function find_function(const struct run *run, const char *name)
{
    const void *symbol = dlsym(run->library, name);
    assert_non_null(symbol);
    any_function function = NULL;
    memcpy(&function, &symbol, sizeof function);
    return function;
}

/* The function leveldb_NAME of the library that `run` uses. */
#define API(name) ((__typeof__(&leveldb_##name))find_function(run, "leveldb_" #name))

static size_t below(struct run *run, size_t limit)
{
    return (size_t)(next_random(&run->seed) % limit);
}

struct bytes {
    size_t size;
    char data[LONGEST_VALUE];
};

/* Few enough keys to collide often, with the empty key, prefixes and the extreme bytes. */
static struct bytes random_key(struct run *run)
{
    struct bytes key;
    key.size = below(run, 7);
    for (size_t i = 0; i < key.size; i++)
        key.data[i] = "\0ab\xff"[below(run, 4)];
    return key;
}

static struct bytes random_value(struct run *run)
{
    struct bytes value;
    value.size = below(run, below(run, 4) == 0 ? LONGEST_VALUE : 12);
    const size_t start = below(run, 256);
    for (size_t i = 0; i < value.size; i++)
        value.data[i] = (char)(start + i * i / 64);
    return value;
}

static void note_bytes(struct run *run, const char *what, const char *data, size_t size)
{
    uint64_t digest = 0;
    for (size_t i = 0; i < size; i++)
        digest = digest * 257 + (uint8_t)data[i];
    assert_true(fprintf(run->answers, "%s %s %zu %llx\n", what, data != NULL ? "bytes" : "null",
                        size, (unsigned long long)digest) > 0);
}

static void note_put(void *run, const char *key, size_t key_size, const char *value, size_t size)
{
    note_bytes(run, "key", key, key_size);
    note_bytes(run, "value", value, size);
}

static void note_delete(void *run, const char *key, size_t key_size)
{
    note_bytes(run, "delete", key, key_size);
}

static bool note_position(struct run *run, leveldb_iterator_t *iter)
{
    API(iter_get_error)(iter, &run->error);
    if (!API(iter_valid)(iter)) {
        note_bytes(run, "end", NULL, 0);
        return false;
    }
    size_t key_size = 0;
    size_t size = 0;
    const char *key = API(iter_key)(iter, &key_size);
    const char *value = API(iter_value)(iter, &size);
    note_put(run, key, key_size, value, size);
    return true;
}

static void put_one(struct run *run)
{
    const struct bytes key = random_key(run);
    const struct bytes value = random_value(run);
    API(writeoptions_set_sync)(run->writing, below(run, 200) == 0);
    API(put)(run->db, run->writing, key.data, key.size, value.data, value.size, &run->error);
}

static void delete_one(struct run *run)
{
    const struct bytes key = random_key(run);
    API(delete)(run->db, run->writing, key.data, key.size, &run->error);
}

static void add_writes(struct run *run, leveldb_writebatch_t *batch)
{
    for (size_t left = below(run, 6); left > 0; left--) {
        const struct bytes key = random_key(run);
        const struct bytes value = random_value(run);
        if (below(run, 3) == 0)
            API(writebatch_delete)(batch, key.data, key.size);
        else
            API(writebatch_put)(batch, key.data, key.size, value.data, value.size);
    }
}

static void write_batch(struct run *run)
{
    leveldb_writebatch_t *batch = API(writebatch_create)();
    leveldb_writebatch_t *tail = API(writebatch_create)();
    add_writes(run, batch);
    if (below(run, 4) == 0)
        API(writebatch_clear)(batch);
    add_writes(run, tail);
    API(writebatch_append)(batch, tail);
    API(writebatch_destroy)(tail);
    API(write)(run->db, run->writing, batch, &run->error);
    API(writebatch_iterate)(batch, run, note_put, note_delete);
    API(writebatch_destroy)(batch);
}

static void choose_snapshot(struct run *run)
{
    const size_t slot = below(run, (size_t)2 * SNAPSHOTS);
    API(readoptions_set_snapshot)(run->reading, slot < SNAPSHOTS ? run->snapshots[slot] : NULL);
}

static void get_one(struct run *run)
{
    const struct bytes key = random_key(run);
    size_t size = 1;
    choose_snapshot(run);
    char *value = API(get)(run->db, run->reading, key.data, key.size, &size, &run->error);
    note_bytes(run, "get", value, size);
    API(free)(value);
}

static void replace_snapshot(struct run *run)
{
    const leveldb_snapshot_t **snapshot = &run->snapshots[below(run, SNAPSHOTS)];
    if (*snapshot != NULL)
        API(release_snapshot)(run->db, *snapshot);
    *snapshot = API(create_snapshot)(run->db);
}

static void move_iterator(struct run *run)
{
    leveldb_iterator_t **slot = &run->iterators[below(run, ITERATORS)];
    if (*slot == NULL || below(run, 20) == 0) {
        if (*slot != NULL)
            API(iter_destroy)(*slot);
        choose_snapshot(run);
        *slot = API(create_iterator)(run->db, run->reading);
    }
    leveldb_iterator_t *iter = *slot;
    const struct bytes key = random_key(run);
    const size_t start = below(run, 8);
    if (start == 0)
        API(iter_seek_to_first)(iter);
    else if (start == 1)
        API(iter_seek_to_last)(iter);
    else if (start < 6)
        API(iter_seek)(iter, key.data, key.size);
    for (size_t left = below(run, 8); note_position(run, iter) && left > 0; left--)
        (below(run, 2) == 0 ? API(iter_next) : API(iter_prev))(iter);
}

static void compact_range(struct run *run)
{
    const struct bytes first = random_key(run);
    const struct bytes last = random_key(run);
    const char *from = below(run, 3) == 0 ? NULL : first.data;
    const char *to = below(run, 3) == 0 ? NULL : last.data;
    API(compact_range)(run->db, from, first.size, to, last.size);
}

static void ask_for_a_property(struct run *run)
{
    static const char *const names[] = {
        "leveldb.stats",
        "leveldb.sstables",
        "leveldb.approximate-memory-usage",
        "leveldb.num-files-at-level0",
        "leveldb.num-files-at-level06",
        "leveldb.num-files-at-level7",
        "leveldb.num-files-at-level",
        "leveldb.num-files-at-level1x",
        "leveldb.num-files-at-level4294967296",
        "leveldb.",
        "stats",
    };
    const char *name = names[below(run, sizeof names / sizeof *names)];
    char *value = API(property_value)(run->db, name);
    note_bytes(run, name, value, 0);
    API(free)(value);
}

static void close_database(struct run *run)
{
    for (size_t i = 0; i < ITERATORS; i++)
        if (run->iterators[i] != NULL)
            API(iter_destroy)(run->iterators[i]);
    for (size_t i = 0; i < SNAPSHOTS; i++)
        if (run->snapshots[i] != NULL)
            API(release_snapshot)(run->db, run->snapshots[i]);
    memset(run->iterators, 0, sizeof run->iterators);
    memset(run->snapshots, 0, sizeof run->snapshots);
    API(close)(run->db);
}

static void reopen(struct run *run)
{
    close_database(run);
    run->db = API(open)(run->options, run->path->text, &run->error);
}

static void take_a_step(struct run *run)
{
    static const struct {
        size_t in_a_thousand;
        void (*act)(struct run *run);
    } actions[] = {
        {300, put_one},     {100, delete_one},        {100, write_batch},
        {260, get_one},     {200, move_iterator},     {20, replace_snapshot},
        {3, compact_range}, {15, ask_for_a_property}, {2, reopen},
    };
    size_t chosen = 0;
    for (size_t draw = below(run, 1000); draw >= actions[chosen].in_a_thousand; chosen++)
        draw -= actions[chosen].in_a_thousand;
    actions[chosen].act(run);
}

static void scan_everything(struct run *run)
{
    API(readoptions_set_snapshot)(run->reading, NULL);
    leveldb_iterator_t *iter = API(create_iterator)(run->db, run->reading);
    for (API(iter_seek_to_first)(iter); note_position(run, iter);)
        API(iter_next)(iter);
    API(iter_destroy)(iter);
}

static void use_database(struct run *run, unsigned steps)
{
    run->db = API(open)(run->options, run->path->text, &run->error);
    if (run->db == NULL) {
        assert_true(fprintf(run->answers, "%.*s", (int)strcspn(run->error, ":"), run->error) > 0);
        API(free)(run->error);
        return;
    }
    for (unsigned step = 0; step < steps && run->error == NULL; step++)
        take_a_step(run);
    if (run->error == NULL)
        scan_everything(run);
    if (run->error != NULL)
        fail_msg("%s", run->error);
    close_database(run);
}

static int compare_reversed(void *state, const char *a, size_t a_size, const char *b, size_t b_size)
{
    (void)state;
    const int order = memcmp(b, a, a_size < b_size ? a_size : b_size);
    return order != 0 ? order : (b_size > a_size) - (b_size < a_size);
}

static const char *name_reversed(void *state)
{
    (void)state;
    return "reversed";
}

char *script_run(const struct script *script, void *library, const struct path *path)
{
    char *text = NULL;
    size_t size = 0;
    struct run *run = &(struct run){.library = library, .path = path, .seed = script->seed};
    run->answers = open_memstream(&text, &size);
    assert_non_null(run->answers);
    run->options = API(options_create)();
    run->reading = API(readoptions_create)();
    run->writing = API(writeoptions_create)();
    leveldb_comparator_t *order =
        API(comparator_create)(NULL, free, compare_reversed, name_reversed);
    leveldb_filterpolicy_t *bloom = API(filterpolicy_create_bloom)(10);
    API(options_set_create_if_missing)(run->options, 1);
    API(options_set_write_buffer_size)(run->options, 64 << 10);
    if (script->reversed)
        API(options_set_comparator)(run->options, order);
    if (script->bloom)
        API(options_set_filter_policy)(run->options, bloom);

    use_database(run, script->steps);

    API(filterpolicy_destroy)(bloom);
    API(comparator_destroy)(order);
    API(writeoptions_destroy)(run->writing);
    API(readoptions_destroy)(run->reading);
    API(options_destroy)(run->options);
    assert_int_equal(fclose(run->answers), 0);
    return text;
}
