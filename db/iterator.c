/* The public iterator. An iterator is a scan that holds references to what it reads, and remembers
 * its position and its error. */
#include <stdlib.h>

#include "base/references.h"
#include "db/bounds.h"
#include "db/handle.h"

/* An iterator gives back the memory of a value above this size once it reads a much smaller one. */
enum { VALUE_BUFFER_KEPT_MAX = 16 << 20 };

enum position { FRESH, ON_ENTRY, BEFORE_FIRST, AFTER_LAST, FAILED };

struct sks_iter {
    struct scan scan;
    enum position position;
    bool keys_only;
    /* The current entry's value if that lies in a value table, and the memory for reading it. */
    sks_buffer large_value;
    struct table_scratch *scratch;
    struct engine *engine;
    struct read_view view;
    sks_buffer bounds, target;
    sks_db *transaction; /* The transaction that records what is scanned, or NULL. */
    size_t span;         /* The span in the transaction's read set that began at the last seek. */
    sks_status status;   /* The status of the iterator's failure. */
    sks_buffer message;  /* The message of the iterator's failure. */
};

sks_status sks_iter_create(sks_db *db, const sks_range *range, sks_iter **iter)
{
    REQUIRE(iter);
    *iter = NULL;
    REQUIRE(db);
    TRY(handle_check(db));
    sks_iter *made = malloc(sizeof *made);
    if (made == NULL)
        return fail_memory();
    *made = (sks_iter){.engine = db->engine, .view = handle_retain_read_view(db)};
    engine_retain(db->engine);
    if (db->kind == HANDLE_TRANSACTION) {
        made->transaction = db;
        reference_take(&db->references);
    }
    sks_status status = bounds_take(range, handle_order(db), &made->bounds, &made->scan.range);
    if (status == SKS_OK)
        status = read_view_scan(&made->view, handle_order(db), &made->scan);
    if (!db->engine->read_only) /* The versions of a read-only database have no order. */
        read_view_use_dead_spans(&made->view, &made->scan);
    if (status == SKS_OK)
        *iter = made;
    else
        sks_iter_destroy(made);
    return status;
}

sks_status sks_iter_create_keys(sks_db *db, const sks_range *range, sks_iter **iter)
{
    TRY(sks_iter_create(db, range, iter));
    (*iter)->keys_only = true;
    return SKS_OK;
}

void sks_iter_destroy(sks_iter *iter)
{
    if (iter == NULL || engine_is_inherited(iter->engine))
        return;
    scan_free(&iter->scan);
    if (iter->scratch != NULL) {
        table_scratch_free(iter->scratch);
        free(iter->scratch);
        sks_buffer_free(&iter->large_value);
    }
    superversion_release(iter->view.superversion);
    superversion_release(iter->view.own);
    sks_buffer_free(&iter->bounds);
    sks_buffer_free(&iter->target);
    sks_buffer_free(&iter->message);
    if (iter->transaction != NULL)
        handle_release(iter->transaction);
    engine_release(iter->engine);
    free(iter);
}

static struct read_set *reads_of(const sks_iter *iter)
{
    const bool open = iter->transaction != NULL && !iter->transaction->transaction.finished;
    return open ? &iter->transaction->transaction.reads : NULL;
}

/* Extends the transaction's span over the entry that a move has reached, or to the end of the
 * range. */
static sks_status note_scanned(sks_iter *iter, struct read_set *reads, sks_status moved)
{
    const struct merge *merge = &iter->scan.merge;
    if (moved == SKS_OK) {
        const struct cursor *top = merge_top(merge);
        reads->expiry_ms = expiry_earlier(reads->expiry_ms, top->revision.expiry_ms);
        return read_set_extend(reads, iter->span, merge->order, &top->key, !merge->backward);
    }
    const sks_slice *end = merge->backward ? &iter->scan.range.from : &iter->scan.range.to;
    const bool open = end->data == NULL;
    TRY(read_set_extend(reads, iter->span, merge->order, open ? NULL : end,
                        open && !merge->backward));
    return moved;
}

static sks_status remember_failure(sks_iter *iter, sks_status status)
{
    const struct error error = *error_latest();
    iter->position = FAILED;
    iter->status = status;
    if (buffer_assign(&iter->message, sks_text(error.message)) != SKS_OK)
        sks_buffer_free(&iter->message);
    error_restore(&error);
    return status;
}

/* A large value is read by the move that reaches it, because sks_iter_value() cannot fail. */
static sks_status read_large_value(sks_iter *iter)
{
    const struct revision *revision = &merge_top(&iter->scan.merge)->revision;
    if (!revision->is_reference || iter->keys_only)
        return SKS_OK;
    if (iter->scratch == NULL)
        iter->scratch = calloc(1, sizeof *iter->scratch);
    if (iter->scratch == NULL)
        return fail_memory();
    const struct value_reference reference = revision_reference(revision);
    if (iter->large_value.capacity > MAX(2 * reference.size, VALUE_BUFFER_KEPT_MAX))
        sks_buffer_free(&iter->large_value);
    return version_read_value(iter->view.superversion->version, reference, 0, reference.size,
                              iter->scratch, &iter->large_value);
}

static sks_status finish_move(sks_iter *iter, sks_status status)
{
    struct scan *scan = &iter->scan;
    struct engine *engine = iter->engine;
    if (scan->skipped >= SCAN_MANY_SKIPPED && !engine->read_only) {
        const bool needs_flush =
            policy_note_skipped(&engine->policy, iter->view.superversion->version, scan);
        scheduler_wake_soon(&engine->scheduler, needs_flush ? JOB_FLUSH : JOB_COMPACT);
    }
    struct read_set *reads = reads_of(iter);
    if (reads != NULL && (status == SKS_OK || status == SKS_NOT_FOUND))
        status = note_scanned(iter, reads, status);
    if (status == SKS_OK)
        status = read_large_value(iter);
    if (status == SKS_OK)
        iter->position = ON_ENTRY;
    else if (status == SKS_NOT_FOUND)
        iter->position = scan->merge.backward ? BEFORE_FIRST : AFTER_LAST;
    else
        return remember_failure(iter, status);
    return status;
}

static sks_status try_seek(sks_iter *iter, sks_relation relation, const sks_slice *key)
{
    sks_slice target;
    /* The key may be the iterator's own, which the seek overwrites, so it is copied. */
    if (key != NULL) {
        TRY(buffer_assign(&iter->target, *key));
        target = buffer_slice(&iter->target);
        key = &target;
    }
    scan_clamp(&iter->scan, &relation, &key);
    struct read_set *reads = reads_of(iter);
    if (reads != NULL) {
        TRY(read_set_add_span(reads, &iter->span));
        TRY(read_set_extend(reads, iter->span, iter->scan.merge.order, key,
                            key != NULL ? relation_divides_after(relation)
                                        : relation_is_backward(relation)));
    }
    return scan_seek(&iter->scan, relation, key);
}

static sks_status seek(sks_iter *iter, sks_relation relation, const sks_slice *key)
{
    const sks_status open = engine_check_open(iter->engine);
    if (open != SKS_OK)
        return remember_failure(iter, open);
    iter->scan.skipped = 0;
    return finish_move(iter, try_seek(iter, relation, key));
}

static sks_status step_from_nowhere(sks_iter *iter, bool backward)
{
    if (iter->position == FAILED) {
        const char *message = iter->message.data;
        return FAIL(iter->status, "%s", message != NULL ? message : sks_status_name(iter->status));
    }
    if (iter->position == (backward ? BEFORE_FIRST : AFTER_LAST))
        return SKS_NOT_FOUND;
    return seek(iter, backward ? SKS_LE : SKS_GE, NULL);
}

static ALWAYS_INLINE sks_status step(sks_iter *iter, bool backward)
{
    const sks_status open = engine_check_open(iter->engine);
    if (open != SKS_OK)
        return remember_failure(iter, open);
    if (iter->position != ON_ENTRY)
        return step_from_nowhere(iter, backward);
    const sks_status status = scan_step(&iter->scan, backward);
    const bool plain = status == SKS_OK && iter->scan.skipped == 0 && iter->transaction == NULL &&
                       !merge_top(&iter->scan.merge)->revision.is_reference;
    return plain ? SKS_OK : finish_move(iter, status);
}

sks_status sks_iter_first(sks_iter *iter)
{
    REQUIRE(iter);
    return seek(iter, SKS_GE, NULL);
}

sks_status sks_iter_last(sks_iter *iter)
{
    REQUIRE(iter);
    return seek(iter, SKS_LE, NULL);
}

sks_status sks_iter_seek(sks_iter *iter, sks_relation relation, sks_slice key)
{
    REQUIRE(iter);
    TRY(relation_check(relation));
    TRY(key_check(key));
    return seek(iter, relation, &key);
}

sks_status sks_iter_next(sks_iter *iter)
{
    REQUIRE(iter);
    return step(iter, false);
}

sks_status sks_iter_prev(sks_iter *iter)
{
    REQUIRE(iter);
    return step(iter, true);
}

static const struct cursor *current(const sks_iter *iter)
{
    static const struct cursor nowhere;
    const bool on_entry =
        iter != NULL && iter->position == ON_ENTRY && !engine_is_inherited(iter->engine);
    return on_entry ? merge_top(&iter->scan.merge) : &nowhere;
}

sks_slice sks_iter_key(const sks_iter *iter)
{
    return current(iter)->key;
}

sks_slice sks_iter_value(const sks_iter *iter)
{
    const struct revision *revision = &current(iter)->revision;
    if (revision->value.data != NULL && iter->keys_only)
        return slice_of("", 0);
    return revision->is_reference ? buffer_slice(&iter->large_value) : revision->value;
}

uint64_t sks_iter_expiry(const sks_iter *iter)
{
    return current(iter)->revision.expiry_ms;
}
