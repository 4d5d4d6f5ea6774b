/* The model: every state that the database has been in, and which of them a crash may leave. */
#ifndef TESTS_FAULTS_HISTORY_H
#define TESTS_FAULTS_HISTORY_H

#include "skipstone/db.h"

enum { KEYS = 48, VALUE_SIZE_MAX = 20 << 10, DEEDS_MAX = 64 };

/* A value is known by a number, from which its size and its bytes follow. 0 is absent. */
struct cell {
    uint32_t value;
    uint64_t expiry_ms;
};

struct state {
    struct cell cells[KEYS];
};

/* Sets the keys from `first` to before `end`. Only a delete has more than one. */
struct deed {
    unsigned first, end;
    struct cell cell;
};

/* What one commit does. */
struct deeds {
    struct deed items[DEEDS_MAX];
    size_t count;
};

/* A state that a crash took. Its writes may linger on the disk until a later commit is safe. */
struct offshoot {
    struct state state;
    size_t after; /* the state that the crash left */
};

struct history {
    struct state *states; /* the last is what the open database shows */
    size_t count;
    size_t returned; /* a kill leaves this state or a later one */
    size_t durable;  /* and a loss of power this one or a later one */
    struct offshoot *dropped;
    size_t dropped_count;
};

sks_slice key_bytes(unsigned key);

/* `to` has room for VALUE_SIZE_MAX bytes. */
sks_slice value_bytes(uint32_t value, uint8_t *to);

/* The cell's value, or 0 once it has expired. */
uint32_t cell_value(struct cell cell);

/* Scans the database and holds gets to the same answers. Bytes that were never written are a
 * failure (verdict.h). */
sks_status state_read(sks_db *db, struct state *state);

/* The scan alone. */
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

/* For a commit that failed: the database does not show it, but a crash may. */
void history_doubt(struct history *history, const struct deeds *deeds);

/* Goes on from an earlier state, which a crash has left. */
void history_rewind(struct history *history, size_t index);

/* Finds the latest state from `floor` on that equals `seen`. If there is none, that is a failure of
 * `witness`. `index` may be NULL. */
bool history_find(const struct history *history, size_t floor, const struct state *seen,
                  const char *witness, size_t *index);

/* Whether the key has this cell in some state from `floor` on, dropped ones included. */
bool history_allows(const struct history *history, size_t floor, unsigned key, struct cell cell);

#endif
