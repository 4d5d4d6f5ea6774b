#include "commands/intake.h"

#include "commands/monitor.h"
#include "terminal/interrupt.h"
#include "terminal/progress.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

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

static bool collect_key(void *context, const sks_batch_entry *entry)
{
    sks_slice **next = context;
    *(*next)++ = entry->key;
    return true;
}

/* Any order will do, provided that equal keys end up adjacent. */
static int compare_keys(const void *left, const void *right)
{
    const sks_slice *a = left;
    const sks_slice *b = right;
    if (a->size != b->size)
        return a->size < b->size ? -1 : 1;
    return a->size == 0 ? 0 : memcmp(a->data, b->data, a->size);
}

static outcome count_replaced_in_batch(intake *into)
{
    sks_slice *keys = calloc(into->count + 1, sizeof *keys);
    if (!keys)
        return report_no_memory();
    sks_slice *next = keys;
    outcome result = check(sks_batch_each(into->batch, collect_key, &next));
    qsort(keys, into->count, sizeof *keys, compare_keys);
    for (size_t i = 1; i < into->count; i++)
        into->replaced += compare_keys(&keys[i - 1], &keys[i]) == 0;
    free(keys);
    return result;
}

static outcome commit(intake *into)
{
    if (into->loader) {
        outcome result = monitor_begin("committing");
        if (result == DONE)
            result = check(sks_loader_commit(into->loader));
        into->replaced = sks_loader_replaced(into->loader);
        return result;
    }
    outcome result = count_replaced_in_batch(into);
    return result == DONE ? check(sks_write(into->target.db, into->batch, SKS_SYNC)) : result;
}

void intake_report(const intake *into, const char *verb, const char *noun)
{
    if (into->replaced == 0)
        report("%s %" PRIu64 " %s%s", verb, into->count, noun, plural(into->count));
    else
        report("%s %" PRIu64 " %ss; %" PRIu64 " %s%s replaced an earlier one", verb, into->count,
               noun, into->replaced, noun, plural(into->replaced));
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
