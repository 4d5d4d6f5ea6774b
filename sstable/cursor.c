/* The cursor over a run. It decodes a block at a time, so a step either way is an index change. */
#include <stdlib.h>

#include "base/format/window.h"
#include "sstable/block.h"
#include "sstable/read_ahead.h"
#include "sstable/run.h"

enum {
    STREAM_READ_SIZE = 128 << 10,
    /* The kernel drops only whole pages, which may be this large. */
    DROP_SIZE = 2 << 20,
};

struct run_cursor {
    struct cursor base;
    struct run run;
    size_t table_index, block_index, key_index;
    struct table *table;
    const struct table *decoded; /* whose block `block_index` is in `block`, or NULL */
    uint64_t offset, end;        /* of the block */
    sks_slice older;             /* the key's revisions after the current one */
    struct table_scratch scratch;
    struct window window;  /* used only by a stream, which has a read size */
    sks_buffer dictionary; /* likewise */
    bool drops_behind;     /* likewise */
    struct read_ahead ahead;
    size_t aimed_table,
        aimed_entry; /* by aim(), for the seek that follows; the first is 0 or one more */
    struct block block;
    struct block_map map;
};

static struct run_cursor *self(struct cursor *cursor)
{
    return (struct run_cursor *)cursor;
}

static sks_status decode(struct run_cursor *cursor, sks_slice bytes, bool backward)
{
    TRY(table_decoded(cursor->table, cursor->offset, block_decode(&cursor->block, bytes)));
    cursor->key_index = backward ? cursor->block.count - 1 : 0;
    return SKS_OK;
}

static sks_status read_block(struct run_cursor *cursor, size_t index, bool backward)
{
    if (cursor->decoded == cursor->table && cursor->block_index == index) {
        cursor->key_index = backward ? cursor->block.count - 1 : 0;
        return SKS_OK;
    }
    cursor->decoded = NULL;
    cursor->block_index = index;
    TRY(table_map_block(cursor->table, index, &cursor->scratch, &cursor->map));
    cursor->offset = cursor->map.offsets[index - cursor->map.first];
    cursor->end = cursor->map.offsets[index - cursor->map.first + 1];
    read_ahead_advance(&cursor->ahead, cursor->table, cursor->offset, cursor->end, backward);
    sks_slice bytes;
    TRY(table_read(cursor->table, cursor->offset, cursor->end, SECTION_BLOCK, &cursor->scratch,
                   &bytes));
    TRY(decode(cursor, bytes, backward));
    cursor->decoded = cursor->table;
    return SKS_OK;
}

static sks_status stream_frame(struct run_cursor *cursor, uint64_t offset, enum section_kind kind,
                               struct frame *frame)
{
    const sks_status status = window_frame(&cursor->window, offset, frame);
    return status == SKS_NOT_FOUND || (status == SKS_OK && frame->first != kind)
               ? fail_damage(cursor->table->file.path, "checksum mismatch", offset)
               : status;
}

static sks_status stream_block(struct run_cursor *cursor, uint64_t offset)
{
    const struct table *table = cursor->table;
    struct frame frame;
    TRY(stream_frame(cursor, offset, SECTION_BLOCK, &frame));
    cursor->offset = offset;
    cursor->end = offset + frame.size;
    read_ahead_advance(&cursor->ahead, table, offset, cursor->end, false);
    if (cursor->drops_behind && offset / DROP_SIZE != cursor->end / DROP_SIZE)
        table_advise(table, offset / DROP_SIZE * DROP_SIZE, cursor->end / DROP_SIZE * DROP_SIZE,
                     ADVICE_DONE);
    sks_slice bytes;
    TRY(table_decoded(table, offset,
                      section_contents(&frame, buffer_slice(&cursor->dictionary),
                                       &cursor->scratch.contents, &bytes)));
    return decode(cursor, bytes, false);
}

static sks_status start_stream(struct run_cursor *cursor)
{
    const struct table *table = cursor->table;
    cursor->window.file = &table->file;
    cursor->window.number = table->number;
    window_forget(&cursor->window);
    cursor->dictionary.size = 0;
    if (table_has_dictionary(table)) {
        struct frame frame;
        TRY(stream_frame(cursor, table->data_offset - table_dictionary_size(table),
                         SECTION_DICTIONARY, &frame));
        TRY(buffer_assign(&cursor->dictionary, frame.body));
    }
    return stream_block(cursor, table->data_offset);
}

static void choose_table(struct run_cursor *cursor, size_t index)
{
    cursor->table_index = index;
    cursor->table = cursor->run.tables[index];
}

/* Goes to the near end of the first table from `index` on that is not all above the ceiling. An
 * index that has wrapped below zero is out of range too. */
static sks_status enter_table(struct run_cursor *cursor, size_t index, bool backward)
{
    const uint64_t ceiling = cursor->base.ceiling;
    while (index < cursor->run.count && cursor->run.tables[index]->properties.oldest > ceiling)
        index += backward ? SIZE_MAX : 1;
    if (index >= cursor->run.count)
        return SKS_NOT_FOUND;
    choose_table(cursor, index);
    if (cursor->window.read_size > 0)
        return start_stream(cursor);
    TRY(table_load(cursor->table));
    const size_t end = backward ? cursor->table->block_count - 1 : 0;
    return read_block(cursor, ages_find(&cursor->table->ages, end, backward, ceiling), backward);
}

static sks_status leave_block(struct run_cursor *cursor, bool backward)
{
    const struct table *table = cursor->table;
    const size_t direction = backward ? SIZE_MAX : 1;
    if (backward ? cursor->block_index == 0 : cursor->end >= table->properties.index_offset)
        return enter_table(cursor, cursor->table_index + direction, backward);
    if (cursor->window.read_size > 0)
        return stream_block(cursor, cursor->end);
    const size_t index =
        ages_find(&table->ages, cursor->block_index + direction, backward, cursor->base.ceiling);
    if (index >= table->block_count)
        return enter_table(cursor, cursor->table_index + direction, backward);
    if (index + direction < table->block_count && !table_is_partitioned(table))
        table_prefetch_entry(table, index + direction);
    return read_block(cursor, index, backward);
}

static ALWAYS_INLINE void spell_key(struct run_cursor *cursor)
{
    const sks_slice spelling = cursor->base.revision.spelling;
    cursor->base.key =
        spelling.data != NULL ? spelling : block_key(&cursor->block, cursor->key_index);
}

/* Stands on the key at `key_index`, or the first one beyond it that has a revision to show. */
static ALWAYS_INLINE sks_status find_visible(struct run_cursor *cursor, bool backward)
{
    for (;; cursor->key_index += backward ? SIZE_MAX : 1) {
        if (cursor->key_index >= cursor->block.count)
            TRY(leave_block(cursor, backward));
        sks_slice revisions = cursor->block.revisions[cursor->key_index];
        const sks_status status = revision_find(&revisions, cursor->table->base,
                                                cursor->base.ceiling, &cursor->base.revision);
        if (status != SKS_NOT_FOUND) {
            cursor->older = revisions;
            spell_key(cursor);
            return table_decoded(cursor->table, cursor->offset, status);
        }
    }
}

/* Whether a key lies within the table at its rank, and the table has something to show. */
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
    if (enters_within(cursor, index, key) && table_is_loaded(cursor->run.tables[index])) {
        cursor->aimed_table = index + 1;
        cursor->aimed_entry = table_locate(cursor->run.tables[index], key);
    }
}

/* Goes to where a key belongs in a table that encloses it, given its entry in the index. */
static sks_status enter_at(struct run_cursor *cursor, size_t index, size_t entry,
                           sks_relation relation, sks_slice key)
{
    const bool backward = relation_is_backward(relation);
    choose_table(cursor, index);
    const struct table *table = cursor->table;
    if (table_is_partitioned(table)) /* the index takes the block's place in the scratch */
        cursor->decoded = NULL;
    size_t located;
    TRY(table_map_key(table, entry, key, &cursor->scratch, &cursor->map, &located));
    const size_t block = ages_find(&table->ages, located, backward, cursor->base.ceiling);
    TRY(block < table->block_count
            ? read_block(cursor, block, backward)
            : enter_table(cursor, backward ? index - 1 : index + 1, backward));
    if (block == located)
        cursor->key_index = block_rank(&cursor->block, &table->settings->order, key,
                                       relation_divides_after(relation)) -
                            backward;
    return SKS_OK;
}

static sks_status enter_near(struct run_cursor *cursor, sks_relation relation, sks_slice key)
{
    const bool backward = relation_is_backward(relation);
    const size_t index = run_rank(cursor->run, key);
    if (!enters_within(cursor, index, key)) /* enter_table() passes over one that shows nothing */
        return enter_table(cursor, index - backward, backward);
    TRY(table_load(cursor->run.tables[index]));
    return enter_at(cursor, index, table_locate(cursor->run.tables[index], key), relation, key);
}

static sks_status seek(struct cursor *base, sks_relation relation, const sks_slice *key)
{
    struct run_cursor *cursor = self(base);
    const bool backward = relation_is_backward(relation);
    assert(cursor->window.read_size == 0 || (key == NULL && !backward)); /* a stream has one pass */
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
    return table_decoded(cursor->table, cursor->offset, parsed ? SKS_OK : SKS_CORRUPT);
}

/* Whether the table's near end lies before the limit. */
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
    table_scratch_free(&cursor->scratch);
    window_free(&cursor->window);
    sks_buffer_free(&cursor->dictionary);
    sks_buffer_free(&cursor->block.keys);
    free(cursor);
}

struct cursor *run_cursor(struct run run, uint64_t ceiling)
{
    static const struct cursor_type type = {seek, step, older, skip, destroy, aim};
    struct run_cursor *cursor = malloc(sizeof *cursor);
    if (cursor == NULL)
        return NULL;
    memset(cursor, 0, offsetof(struct run_cursor, block.key_offsets));
    cursor->base.type = &type;
    cursor->base.ceiling = ceiling;
    cursor->run = run;
    cursor->map.table = NULL;
    return &cursor->base;
}

struct cursor *run_stream(struct run run, bool drops_behind)
{
    struct cursor *cursor = run_cursor(run, UINT64_MAX);
    if (cursor != NULL) {
        self(cursor)->window.read_size = STREAM_READ_SIZE;
        self(cursor)->drops_behind = drops_behind;
    }
    return cursor;
}
