/* A database that a history has been played on, and the handles that calls go through.
 *
 * Keys are numbers. The old keys, which a history starts with, lie SPACING apart with room on both
 * sides, so that a history and the calls can each write between them and not collide.
 */
#ifndef TESTS_GROWTH_SCENE_H
#define TESTS_GROWTH_SCENE_H

#include "tests/support/support.h"

/* Offsets from an old key. */
enum { OLD_KEY, HISTORY_KEY, ABSENT_KEY, CALL_KEY, SPACING };

enum handle {
    DATABASE,
    READ_ONLY,
    /* The old readers, which are made together part of the way through a history. */
    SNAPSHOT,
    TRANSACTION,
    ITERATOR,
    HANDLES,
};

struct scene {
    long n;                   /* the length of the history */
    long old_keys;            /* how many there are */
    long new_keys;            /* how many the calls have added */
    sks_db *handles[HANDLES]; /* NULL where there is none, and for ITERATOR */
    sks_iter *iterator;
    sks_db **snapshots; /* room for `n` more, which are only held */
};

extern const sks_options scene_options;

/* Makes an empty database, and removes it with all its handles. */
void scene_open(struct scene *scene, long n);
void scene_close(struct scene *scene);

void scene_add_old_readers(struct scene *scene);
bool scene_has(const struct scene *scene, enum handle handle);
sks_db *open_read_only(void);

/* The key at `offset` from the old key `index`, which may be negative or past the last. The last
 * few results stay valid. */
sks_slice key_at(long index, long offset);

/* From the old key `from` up to the old key `to`. */
sks_range keys_between(long from, long to);

/* A value that differs with `number`, and lasts until the next. */
sks_slice value_of(long number);

/* Like value_of(), but just large enough for a value table. It compresses to little more than a
 * small value. */
sks_slice large_value_of(long number);

/* Visits 0 to `count` - 1 in a scattered order as `i` does in turn. */
long scatter(long i, long count);

#endif
