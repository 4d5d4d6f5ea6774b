/* The kinds of history that a database may have behind it when a call is made. */
#ifndef TESTS_GROWTH_HISTORIES_H
#define TESTS_GROWTH_HISTORIES_H

#include "tests/growth/calls.h"

/* When the old readers are made. */
enum moment { NEVER, BEFORE, MIDWAY, MOMENTS };

/* What has become of the history's writes. */
enum stage { WRITTEN, FLUSHED, COMPACTED, STAGES };

struct variant {
    const struct history *history;
    enum moment moment;
    enum stage stage;
};

struct history {
    const char *name;
    void (*start)(struct scene *scene);        /* writes the old keys */
    void (*step)(struct scene *scene, long i); /* for each i below `n`; may be NULL */
    unsigned moments;                          /* a bit for each to try */
    /* Whether a call that is logarithmic elsewhere may be linear here. May be NULL. */
    bool (*excuses)(const struct variant *variant, const struct call *call, enum handle handle);
};

extern const struct history histories[];
extern const size_t history_count;

/* Plays a history on an empty scene, and then opens its read-only handle. */
void history_play(const struct variant *variant, struct scene *scene);

#endif
