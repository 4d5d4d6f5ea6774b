/* The model: every state that the database has been in, and which of them a crash may leave. */
#ifndef TESTS_FAULTS_HISTORY_H
#define TESTS_FAULTS_HISTORY_H

#include "skipstone/db.h"

enum { KEYS = 48, VALUE_SIZE_MAX = 200 << 10, DEEDS_MAX = 64 };

/* Most values from this number on are made of the symbols of tests/support/forced_coding.h. */
enum { FIRST_CODABLE_VALUE = 1 << 30 };

/* Many of the values whose number has this bit are large enough for a value table. */
enum { OFTEN_LARGE_VALUE = 1 << 29 };

/* The contents of one key. `value` is a number that determines the value's size and bytes, or 0 if
 * the key is absent. */
struct cell {
    uint32_t value;
    uint64_t expiry_ms;
};

struct state {
    struct cell cells[KEYS];
};

/* One write, which sets the keys in [first, end) to `cell`. Only a range delete covers several
 * keys. */
struct deed {
    unsigned first, end;
    struct cell cell;
};

/* What one commit does. */
struct deeds {
    struct deed items[DEEDS_MAX];
    size_t count;
};

/* A state that a crash rolled back. Its writes may stay on the disk until a later commit is
 * durable. */
struct offshoot {
    struct state state;
    size_t after; /* the state that the crash left */
};

struct history {
    struct state *states; /* the last is what the open database shows */
    size_t count;
    size_t returned; /* a kill leaves this state or a later one */
    size_t durable;  /* a power loss leaves this state or a later one */
    struct offshoot *dropped;
    size_t dropped_count;
};

sks_slice key_bytes(unsigned key);

/* `to` has room for VALUE_SIZE_MAX bytes. */
sks_slice value_bytes(uint32_t value, uint8_t *to);

/* Whether the value belongs in a value table, and takes only a small part of one chunk. */
bool value_is_just_large(uint32_t value);

/* The cell's value, or 0 once it has expired. */
uint32_t cell_value(struct cell cell);

/* Reads the state with a scan, and checks that gets of every seventh key agree with the scan. A
 * value that was never written is a failure (verdict.h). */
sks_status state_read(sks_db *db, struct state *state);

/* Like state_read(), without the gets. */
sks_status state_scan(sks_db *db, struct state *state);

void state_apply(struct state *state, const sks_batch *batch);

bool state_equal(const struct state *a, const struct state *b);

/* Starts with the empty state. */
void history_init(struct history *history);
void history_free(struct history *history);

static inline size_t history_last(const struct history *history)
{
    return history->count - 1;
}

void history_commit(struct history *history, const struct deeds *deeds);

/* Records a commit that failed. The open database does not show the commit, but it may appear after
 * a crash. */
void history_doubt(struct history *history, const struct deeds *deeds);

/* Rolls the history back to the state at `index`, which a crash has left. */
void history_rewind(struct history *history, size_t index);

/* Finds the latest state from `floor` on that equals `seen`. If there is none, reports a failure
 * that names `witness` as the reader. `index` may be NULL. */
bool history_find(const struct history *history, size_t floor, const struct state *seen,
                  const char *witness, size_t *index);

/* Whether the key has this cell in some state from `floor` on, dropped ones included. */
bool history_allows(const struct history *history, size_t floor, unsigned key, struct cell cell);

#endif
