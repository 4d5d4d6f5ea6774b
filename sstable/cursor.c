/* The cursor over a run. The cursor lists all the keys of one block at a time, so a step in either
 * direction only changes an index. */
#include <stdlib.h>

#include "base/format/window.h"
#include "sstable/read_ahead.h"
#include "sstable/run.h"
#include "sstable/symbols/codebook_cache.h"
#include "sstable/table_blocks.h"

enum {
    STREAM_READ_SIZE = 128 << 10,
    /* Under a budget, this many streams together read as much at once as one writer buffers. */
    STREAMS_PER_BUFFER = 8,
    /* The kernel drops only whole pages from its cache, and a page may be this large. */
    DROP_SIZE = 2 << 20,
};

struct run_cursor {
    struct cursor base;
    struct run run;
    size_t table_index, key_index;
    struct table *table;
    const struct table *decoded;    /* The table whose block is in the scratch, or NULL. */
    struct block_location location; /* The location of that block. */
    sks_slice older;                /* The key's revisions after the current one. */
    struct read_ahead ahead;
    /* aim() leaves these for the next seek. The first is the table's index plus one, or else 0. */
    size_t aimed_table, aimed_entry;
    /* Only a stream uses these four, and only a stream's window has a read size. */
    struct window window;
    struct block_decoder decoder;
    const struct codebook *shared_codebook; /* A reference in the codebook cache, or NULL. */
    bool drops_behind;
    struct table_scratch scratch;
};

static struct run_cursor *self(struct cursor *cursor)
{
    return (struct run_cursor *)cursor;
}

static bool is_stream(const struct run_cursor *cursor)
{
    return cursor->window.read_size > 0;
}

static sks_status enter_block(struct run_cursor *cursor, struct block_location location,
                              bool backward)
{
    if (cursor->decoded != cursor->table || cursor->location.number != location.number) {
        cursor->decoded = NULL;
        cursor->location = location;
        read_ahead_advance(&cursor->ahead, cursor->table, location.offset, location.end, backward);
        TRY(table_read_block(cursor->table, location, &cursor->scratch));
        cursor->decoded = cursor->table;
    }
    cursor->key_index = backward ? cursor->scratch.block.count - 1 : 0;
    return SKS_OK;
}

/* Enters the table's first block from `number` on that may hold a revision at or below the
 * ceiling. */
static sks_status enter_block_from(struct run_cursor *cursor, size_t number, bool backward,
                                   bool *entered)
{
    const struct table *table = cursor->table;
    if (table->properties.newest > cursor->base.ceiling)
        TRY(table_skip_newer_blocks(table, cursor->base.ceiling, backward, &cursor->scratch,
                                    &number));
    *entered = number < table->index.block_count;
    if (!*entered)
        return SKS_OK;
    const size_t next = number + (backward ? SIZE_MAX : 1);
    if (next < table->index.block_count && table->index.level == 0)
        table_prefetch_entry(table, next);
    struct block_location location;
    TRY(table_block_at(table, number, &cursor->scratch, &location));
    return enter_block(cursor, location, backward);
}

static sks_status stream_block(struct run_cursor *cursor, uint64_t offset)
{
    const struct table *table = cursor->table;
    struct frame frame;
    const sks_status status = window_frame(&cursor->window, offset, &frame);
    if (status == SKS_NOT_FOUND || (status == SKS_OK && !frame_is_block(&frame)))
        return fail_damage(table->file.path, "checksum mismatch", offset);
    TRY(status);
    const uint64_t end = offset + frame.size;
    cursor->location = (struct block_location){.offset = offset, .end = end};
    read_ahead_advance(&cursor->ahead, table, offset, end, false);
    if (cursor->drops_behind && offset / DROP_SIZE != end / DROP_SIZE)
        table_advise(table, offset / DROP_SIZE * DROP_SIZE, end / DROP_SIZE * DROP_SIZE,
                     ADVICE_DONE);
    cursor->key_index = 0;
    return table_decoded(table, offset,
                         block_decode(&cursor->scratch.block, &frame, &cursor->decoder));
}

static void release_shared_codebook(struct run_cursor *cursor)
{
    if (cursor->shared_codebook != NULL)
        codebook_cache_release(cursor->table->settings->codebooks, cursor->shared_codebook);
}

/* A stream leaves nothing loaded in its table, which users may never read. But the streams of a
 * merge do share their codebook while they run. */
static sks_status start_stream(struct run_cursor *cursor)
{
    const struct table *table = cursor->table;
    cursor->window.file = &table->file;
    cursor->window.number = table->number;
    window_forget(&cursor->window);
    const struct codebook *codebook = NULL;
    TRY(table_acquire_codebook(table, ACCESS_IN_BACKGROUND, &codebook));
    release_shared_codebook(cursor);
    cursor->shared_codebook = codebook;
    cursor->decoder = (struct block_decoder){.codebook = codebook};
    if (codebook == NULL)
        TRY(table_private_decoder(table, ACCESS_IN_BACKGROUND, &cursor->scratch, &cursor->decoder));
    return stream_block(cursor, table->properties.data_offset);
}

static void choose_table(struct run_cursor *cursor, size_t index)
{
    cursor->table_index = index;
    cursor->table = cursor->run.tables[index];
}

/* Enters the first table from `index` on that holds a revision at or below the ceiling, at the end
 * where the walk starts. An index that has wrapped around below zero counts as out of range. */
static sks_status enter_table(struct run_cursor *cursor, size_t index, bool backward)
{
    for (; index < cursor->run.count; index += backward ? SIZE_MAX : 1) {
        if (cursor->run.tables[index]->properties.oldest > cursor->base.ceiling)
            continue;
        choose_table(cursor, index);
        if (is_stream(cursor))
            return start_stream(cursor);
        bool entered = false;
        TRY(table_load_index(cursor->table));
        TRY(enter_block_from(cursor, backward ? cursor->table->index.block_count - 1 : 0, backward,
                             &entered));
        if (entered)
            return SKS_OK;
    }
    return SKS_NOT_FOUND;
}

static sks_status leave_block(struct run_cursor *cursor, bool backward)
{
    const size_t direction = backward ? SIZE_MAX : 1;
    bool entered = false;
    if (!is_stream(cursor))
        TRY(enter_block_from(cursor, cursor->location.number + direction, backward, &entered));
    else if (cursor->location.end < cursor->table->properties.index_offset)
        return stream_block(cursor, cursor->location.end);
    return entered ? SKS_OK : enter_table(cursor, cursor->table_index + direction, backward);
}

static ALWAYS_INLINE void spell_key(struct run_cursor *cursor)
{
    const sks_slice spelling = cursor->base.revision.spelling;
    cursor->base.key =
        spelling.data != NULL ? spelling : block_key(&cursor->scratch.block, cursor->key_index);
}

/* Moves to the key at `key_index`, or to the first key beyond it that has a visible revision. */
static ALWAYS_INLINE sks_status find_visible(struct run_cursor *cursor, bool backward)
{
    const struct block *block = &cursor->scratch.block;
    struct revision *revision = &cursor->base.revision;
    for (;; cursor->key_index += backward ? SIZE_MAX : 1) {
        if (cursor->key_index >= block->count)
            TRY(leave_block(cursor, backward));
        const uint64_t base = cursor->table->base;
        sks_slice older = {0};
        sks_status status =
            block_newest(block, cursor->key_index, base, revision, &older) ? SKS_OK : SKS_CORRUPT;
        if (status == SKS_OK && revision->sequence > cursor->base.ceiling)
            status = older.size > 0 ? revision_find(&older, base, cursor->base.ceiling, revision)
                                    : SKS_NOT_FOUND;
        if (status != SKS_NOT_FOUND) {
            cursor->older = older;
            spell_key(cursor);
            return table_decoded(cursor->table, cursor->location.offset, status);
        }
    }
}

/* Returns whether the key lies within the table at `index`, and that table holds a visible
 * revision. */
static bool enters_within(const struct run_cursor *cursor, size_t index, sks_slice key)
{
    const struct table *table = index < cursor->run.count ? cursor->run.tables[index] : NULL;
    return table != NULL && table->properties.oldest <= cursor->base.ceiling &&
           order_compare(&table->settings->order, key, table->properties.first) >= 0;
}

static void aim(struct cursor *base, sks_slice key)
{
    struct run_cursor *cursor = self(base);
    const size_t index = run_rank(cursor->run, key);
    cursor->aimed_table = 0;
    if (enters_within(cursor, index, key) && table_index_is_loaded(cursor->run.tables[index])) {
        cursor->aimed_table = index + 1;
        cursor->aimed_entry = table_locate(cursor->run.tables[index], key);
    }
}

/* Moves to where a key belongs in a table whose range includes the key. The key's entry in the
 * table's index is given. */
static sks_status enter_at(struct run_cursor *cursor, size_t index, size_t entry,
                           sks_relation relation, sks_slice key)
{
    const bool backward = relation_is_backward(relation);
    choose_table(cursor, index);
    const struct table *table = cursor->table;
    struct block_location location;
    TRY(table_find_block(table, entry, key, &cursor->scratch, &location));
    TRY(enter_block(cursor, location, backward));
    cursor->key_index = block_rank(&cursor->scratch.block, &table->settings->order, key,
                                   relation_divides_after(relation)) -
                        backward;
    return SKS_OK;
}

static sks_status enter_near(struct run_cursor *cursor, sks_relation relation, sks_slice key)
{
    const bool backward = relation_is_backward(relation);
    const size_t index = run_rank(cursor->run, key);
    /* enter_table() skips a table that has no visible revision. */
    if (!enters_within(cursor, index, key))
        return enter_table(cursor, index - backward, backward);
    TRY(table_load_index(cursor->run.tables[index]));
    return enter_at(cursor, index, table_locate(cursor->run.tables[index], key), relation, key);
}

static sks_status seek(struct cursor *base, sks_relation relation, const sks_slice *key)
{
    struct run_cursor *cursor = self(base);
    const bool backward = relation_is_backward(relation);
    /* A stream makes one pass, forwards. */
    assert(!is_stream(cursor) || (key == NULL && !backward));
    cursor->ahead.streak = 0;
    const size_t aimed = cursor->aimed_table;
    cursor->aimed_table = 0;
    if (key == NULL)
        TRY(enter_table(cursor, backward ? cursor->run.count - 1 : 0, backward));
    else
        TRY(aimed != 0 ? enter_at(cursor, aimed - 1, cursor->aimed_entry, relation, *key)
                       : enter_near(cursor, relation, *key));
    return find_visible(cursor, backward);
}

static sks_status step(struct cursor *base, bool backward)
{
    self(base)->key_index += backward ? SIZE_MAX : 1;
    return find_visible(self(base), backward);
}

static sks_status older(struct cursor *base)
{
    struct run_cursor *cursor = self(base);
    if (cursor->older.size == 0)
        return SKS_NOT_FOUND;
    const bool parsed = revision_parse(&cursor->older, cursor->table->base, &base->revision);
    spell_key(cursor);
    return table_decoded(cursor->table, cursor->location.offset, parsed ? SKS_OK : SKS_CORRUPT);
}

/* Returns whether the end of the table that a walk reaches first lies before the limit. */
static bool begins_within(const struct table *table, bool backward, const sks_slice *limit)
{
    const struct order *order = &table->settings->order;
    return limit == NULL || (backward ? order_compare(order, table->properties.last, *limit) >= 0
                                      : order_compare(order, table->properties.first, *limit) < 0);
}

static sks_status skip(struct cursor *base, bool backward, const sks_slice *limit,
                       uint64_t sequence)
{
    struct run_cursor *cursor = self(base);
    if (base->ceiling <= sequence)
        return cursor_pass_limit(base, backward, limit);
    if (cursor->table->properties.newest >= sequence)
        return step(base, backward);
    const size_t direction = backward ? SIZE_MAX : 1;
    for (size_t index = cursor->table_index + direction;
         index < cursor->run.count && begins_within(cursor->run.tables[index], backward, limit);
         index += direction) {
        if (cursor->run.tables[index]->properties.newest >= sequence) {
            TRY(enter_table(cursor, index, backward));
            return find_visible(cursor, backward);
        }
    }
    return cursor_pass_limit(base, backward, limit);
}

static void destroy(struct cursor *base)
{
    struct run_cursor *cursor = self(base);
    release_shared_codebook(cursor);
    table_scratch_free(&cursor->scratch);
    window_free(&cursor->window);
    free(cursor);
}

struct cursor *run_cursor(struct run run, uint64_t ceiling)
{
    static const struct cursor_type type = {seek, step, older, skip, destroy, aim};
    struct run_cursor *cursor = malloc(sizeof *cursor);
    if (cursor == NULL)
        return NULL;
    memset(cursor, 0, offsetof(struct run_cursor, scratch.block.key_offsets));
    cursor->base.type = &type;
    cursor->base.ceiling = ceiling;
    cursor->run = run;
    return &cursor->base;
}

struct cursor *run_stream(struct run run, bool drops_behind)
{
    struct cursor *cursor = run_cursor(run, UINT64_MAX);
    if (cursor == NULL)
        return NULL;
    const size_t limit = run.count > 0 ? run.tables[0]->settings->buffer_limit : 0;
    self(cursor)->window.read_size =
        limit != 0 ? MIN(limit / STREAMS_PER_BUFFER, STREAM_READ_SIZE) : STREAM_READ_SIZE;
    self(cursor)->drops_behind = drops_behind;
    return cursor;
}
