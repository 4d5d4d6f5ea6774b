#include "compaction/block_sampler.h"

#include "base/os/random.h"
#include "memtable/skiplist.h"
#include "sstable/block/coded.h"
#include "sstable/block/plain.h"
#include "sstable/table_blocks.h"

/* This is several times the most blocks that a training draws. */
enum { KEYS_WANTED = 2048 };

/* The place that lies at a fraction of `size` bytes. */
static uint64_t place_at(double fraction, uint64_t size)
{
    return MIN((uint64_t)(fraction * (double)size), size - 1);
}

static bool is_codable(sks_slice key, const struct revision *revision)
{
    return key.size + revision->value.size <= CODABLE_BLOCK_MAX - PLAIN_BLOCK_SIZE;
}

/* Adds an entry as a table would store it, unless it would end the block. */
static sks_status add_entry(struct block_sampler *sampler, sks_slice key,
                            const struct revision *revision, bool *added)
{
    *added = is_codable(key, revision) &&
             !plain_block_is_full(sampler->block.size, sampler->block_keys, sampler->block_shared,
                                  revision->value.size);
    if (!*added)
        return SKS_OK;
    const size_t shared =
        sampler->block_keys++ > 0 ? slice_shared(buffer_slice(&sampler->last_key), key) : 0;
    sampler->block_shared += shared;
    TRY(plain_block_append(&sampler->block, key, shared, revision, 1, revision->sequence));
    return buffer_assign(&sampler->last_key, key);
}

/* ---- A memtable ---- */

static struct node *next_at_level(struct node *node, unsigned level)
{
    return link_node(atomic_load(node_link(node, level)));
}

/* Lists the keys of the highest level of the skip list that has enough. */
static sks_status list_keys(struct block_sampler *sampler)
{
    struct skiplist *list = memtable_list(sampler->memtable);
    unsigned level = SKIPLIST_LEVELS;
    for (size_t count = 0; level > 0 && count < KEYS_WANTED;) {
        level--;
        count = 0;
        for (struct node *node = next_at_level(list->head, level); node != NULL;
             node = next_at_level(node, level))
            count++;
    }
    uint64_t bytes = 0;
    for (struct node *node = next_at_level(list->head, level); node != NULL;
         node = next_at_level(node, level)) {
        const sks_slice key = node_key(node);
        struct revision revision;
        if (!memtable_get(sampler->memtable, key, hash_secretly(key), UINT64_MAX, &revision) ||
            !is_codable(key, &revision))
            continue;
        bytes += key.size + revision.value.size + 1;
        TRY(ARRAY_APPEND(&sampler->keys, (struct weighted_key){key, bytes}));
    }
    return SKS_OK;
}

static sks_status draw_from_memtable(struct block_sampler *sampler, double fraction)
{
    if (sampler->cursor == NULL) {
        sampler->cursor = memtable_cursor(sampler->memtable, UINT64_MAX);
        TRY(sampler->cursor != NULL ? list_keys(sampler) : fail_memory());
    }
    if (sampler->keys.count == 0)
        return SKS_OK;
    const uint64_t place = place_at(fraction, ARRAY_LAST(&sampler->keys)->bytes_so_far);
    size_t low = 0;
    for (size_t high = sampler->keys.count - 1; low < high;) {
        const size_t middle = (low + high) / 2;
        if (sampler->keys.items[middle].bytes_so_far <= place)
            low = middle + 1;
        else
            high = middle;
    }
    struct cursor *cursor = sampler->cursor;
    sks_status status = cursor->type->seek(cursor, SKS_GE, &sampler->keys.items[low].key);
    for (bool added = true; status == SKS_OK && added; status = cursor->type->step(cursor, false))
        TRY(add_entry(sampler, cursor->key, &cursor->revision, &added));
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

/* ---- Tables ---- */

/* A frame can be recognized by itself, so this needs no index. Damage is left for the compaction to
 * meet and report. */
static sks_status draw_from_table(struct block_sampler *sampler, const struct table *table,
                                  uint64_t offset)
{
    struct table_scratch *scratch = &sampler->scratch;
    struct window *window = &sampler->window;
    window->file = &table->file;
    window->number = table->number;
    window->read_size = CODABLE_BLOCK_MAX;
    window->wasted = 0;
    window_forget(window);
    struct frame frame;
    struct block_decoder decoder;
    sks_status status = window_search(window, &offset, offset + CODABLE_BLOCK_MAX, &frame);
    if (status == SKS_OK &&
        (!frame_is_block(&frame) || MAX(frame.size, frame.second) > CODABLE_BLOCK_MAX))
        return SKS_OK;
    if (status == SKS_OK)
        status = table_private_decoder(table, ACCESS_IN_BACKGROUND, scratch, &decoder);
    if (status == SKS_OK)
        status = block_decode(&scratch->block, &frame, &decoder);
    if (status != SKS_OK)
        return status == SKS_NOT_FOUND || status == SKS_CORRUPT ? SKS_OK : status;
    bool added = true;
    for (size_t i = 0; i < scratch->block.count && added; i++) {
        struct revision revision;
        if (block_newest(&scratch->block, i, table->base, &revision, &(sks_slice){0}))
            TRY(add_entry(sampler, block_key(&scratch->block, i), &revision, &added));
    }
    return SKS_OK;
}

static uint64_t data_size(const struct table *table)
{
    return table->properties.index_offset - table->properties.data_offset;
}

static sks_status draw_from_tables(struct block_sampler *sampler, double fraction)
{
    uint64_t all = 0;
    for (size_t i = 0; i < sampler->tables.count; i++)
        all += data_size(sampler->tables.tables[i]);
    if (all == 0)
        return SKS_OK;
    struct table *const *table = sampler->tables.tables;
    uint64_t place = place_at(fraction, all);
    while (place >= data_size(*table))
        place -= data_size(*table++);
    return draw_from_table(sampler, *table, (*table)->properties.data_offset + place);
}

sks_status block_sampler_draw(struct block_sampler *sampler, size_t count, sks_buffer *blocks)
{
    /* Multiples of the golden ratio keep the places of different calls apart. */
    const double phase = (double)(++sampler->calls * UINT64_C(0x9e3779b97f4a7c15)) / 0x1p64;
    for (size_t i = 0; i < count; i++) {
        const double fraction = ((double)i + phase) / (double)count;
        sampler->block.size = sampler->block_keys = sampler->block_shared = 0;
        TRY(sampler->memtable != NULL ? draw_from_memtable(sampler, fraction)
                                      : draw_from_tables(sampler, fraction));
        if (sampler->block.size > 0)
            TRY(append_sized(blocks, buffer_slice(&sampler->block)));
    }
    return SKS_OK;
}

void block_sampler_free(struct block_sampler *sampler)
{
    ARRAY_FREE(&sampler->keys);
    if (sampler->cursor != NULL)
        sampler->cursor->type->destroy(sampler->cursor);
    window_free(&sampler->window);
    table_scratch_free(&sampler->scratch);
    sks_buffer_free(&sampler->block);
    sks_buffer_free(&sampler->last_key);
}
