#include "commands/intake.h"

#include "terminal/interrupt.h"
#include "terminal/progress.h"

enum { BATCH_BYTES_LIMIT = 1 << 20, BYTES_PER_ENTRY = 8 };

outcome intake_begin(const arguments *given, const char *path, intake *into)
{
    *into = (intake){0};
    outcome result = interrupt_catch();
    if (result == DONE)
        result = database_open(given, path, DATABASE_CREATE, &into->target);
    return result == DONE ? check(sks_batch_create(&into->batch)) : result;
}

typedef struct {
    sks_loader *loader;
    outcome result;
} handover;

static bool hand_over_entry(void *context, const sks_batch_entry *entry)
{
    handover *to = context;
    to->result = check(sks_loader_put(to->loader, entry->key, entry->value));
    return to->result == DONE;
}

static outcome switch_to_loader(intake *into)
{
    outcome result = check(sks_loader_create(into->target.db, &into->loader));
    if (result != DONE)
        return result;
    handover to = {.loader = into->loader, .result = DONE};
    result = check(sks_batch_each(into->batch, hand_over_entry, &to));
    sks_batch_destroy(into->batch);
    into->batch = NULL;
    return result == DONE ? to.result : result;
}

outcome intake_put(intake *into, sks_slice key, sks_slice value)
{
    progress_count(++into->count);
    if (!into->loader) {
        into->batch_bytes += key.size + value.size + BYTES_PER_ENTRY;
        if (into->batch_bytes <= BATCH_BYTES_LIMIT)
            return check(sks_batch_put(into->batch, key, value));
        outcome result = switch_to_loader(into);
        if (result != DONE)
            return result;
    }
    return check(sks_loader_put(into->loader, key, value));
}

static outcome commit(const intake *into)
{
    if (into->loader)
        return check(sks_loader_commit(into->loader));
    return check(sks_write(into->target.db, into->batch, SKS_SYNC));
}

outcome intake_finish(intake *into, outcome so_far)
{
    /* Ctrl-C also kills the program that feeds a pipe, which looks like the end of the input. */
    outcome result = interrupt_check() == STOPPED ? STOPPED : so_far;
    if (result == DONE)
        result = commit(into);
    sks_loader_destroy(into->loader);
    sks_batch_destroy(into->batch);
    result = database_close(&into->target, result);
    if (result == STOPPED)
        report("interrupted; nothing was written");
    return result;
}
