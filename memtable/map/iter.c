/* The map's iterator. Between moves it is outside any epoch, and holds only a copy of its entry. So
 * an iterator that is left open keeps no memory from being freed. A step searches for the neighbour
 * of the copied key. */
#include <stdlib.h>

#include "base/references.h"
#include "memtable/map/map.h"

struct sks_map_iter {
    sks_map *map;
    enum { FRESH, ON_ENTRY, BEFORE_FIRST, AFTER_LAST } position;
    sks_buffer entry; /* The key, followed by the value. */
    size_t key_size;
    /* While the epoch is unchanged, these nodes cannot have been freed, and they save a search. */
    struct node *node;
    struct path path; /* The path that the last step backwards left, or a path of height 0. */
    uint64_t epoch;
};

sks_status sks_map_iter_create(sks_map *map, sks_map_iter **iter)
{
    REQUIRE(iter);
    *iter = NULL;
    REQUIRE(map);
    *iter = calloc(1, sizeof **iter);
    if (*iter == NULL)
        return fail_memory();
    (*iter)->map = map;
    reference_take(&map->references);
    return SKS_OK;
}

void sks_map_iter_destroy(sks_map_iter *iter)
{
    if (iter == NULL)
        return;
    sks_map_destroy(iter->map);
    sks_buffer_free(&iter->entry);
    free(iter);
}

static sks_status take_position(sks_map_iter *iter, struct map_entry entry, uint64_t epoch)
{
    const sks_slice value = map_entry_value(entry);
    TRY(buffer_resize(&iter->entry, entry.node->key_size + value.size));
    slice_copy(slice_copy(iter->entry.data, node_key(entry.node)), value);
    iter->key_size = entry.node->key_size;
    iter->node = entry.node;
    iter->epoch = epoch;
    iter->position = ON_ENTRY;
    return SKS_OK;
}

/* `relation` is in the list's order. A step starts from the iterator's entry. */
static struct map_entry find_target(sks_map_iter *iter, sks_relation relation, const sks_slice *key,
                                    bool is_step, uint64_t epoch)
{
    const bool remembered = is_step && epoch == iter->epoch;
    if (!remembered || relation != SKS_LT || iter->path.before[0] != iter->node)
        iter->path.height = 0;
    if (is_step && relation == SKS_LT)
        return map_previous(iter->map, *key, &iter->path);
    return remembered ? map_next(iter->map, iter->node) : map_find(iter->map, relation, key);
}

static sks_status move(sks_map_iter *iter, sks_relation relation, const sks_slice *key,
                       bool is_step)
{
    struct epoch_thread *thread = epoch_enter();
    if (thread == NULL)
        return fail_memory();
    const struct map_entry entry =
        find_target(iter, map_orient(iter->map, relation), key, is_step, epoch_of(thread));
    const sks_status status =
        entry.node != NULL ? take_position(iter, entry, epoch_of(thread)) : SKS_NOT_FOUND;
    epoch_leave(thread);
    if (status == SKS_NOT_FOUND)
        iter->position = relation_is_backward(relation) ? BEFORE_FIRST : AFTER_LAST;
    return status;
}

static sks_status step(sks_map_iter *iter, bool backward)
{
    if (iter->position == (backward ? BEFORE_FIRST : AFTER_LAST))
        return SKS_NOT_FOUND;
    const sks_slice key = sks_map_iter_key(iter);
    const bool on_entry = iter->position == ON_ENTRY;
    return move(iter, backward ? SKS_LT : SKS_GT, on_entry ? &key : NULL, on_entry);
}

sks_status sks_map_iter_first(sks_map_iter *iter)
{
    REQUIRE(iter);
    return move(iter, SKS_GE, NULL, false);
}

sks_status sks_map_iter_last(sks_map_iter *iter)
{
    REQUIRE(iter);
    return move(iter, SKS_LE, NULL, false);
}

sks_status sks_map_iter_seek(sks_map_iter *iter, sks_relation relation, sks_slice key)
{
    REQUIRE(iter);
    TRY(relation_check(relation));
    TRY(key_check(key));
    key = key_or_empty(key);
    return move(iter, relation, &key, false);
}

sks_status sks_map_iter_next(sks_map_iter *iter)
{
    REQUIRE(iter);
    return step(iter, false);
}

sks_status sks_map_iter_prev(sks_map_iter *iter)
{
    REQUIRE(iter);
    return step(iter, true);
}

sks_slice sks_map_iter_key(const sks_map_iter *iter)
{
    const bool on_entry = iter != NULL && iter->position == ON_ENTRY;
    return on_entry ? slice_of(iter->entry.data, iter->key_size) : slice_of(NULL, 0);
}

sks_slice sks_map_iter_value(const sks_map_iter *iter)
{
    const bool on_entry = iter != NULL && iter->position == ON_ENTRY;
    return on_entry ? slice_after(buffer_slice(&iter->entry), iter->key_size) : slice_of(NULL, 0);
}

sks_status sks_map_iter_remove(sks_map_iter *iter)
{
    REQUIRE(iter);
    if (iter->position != ON_ENTRY)
        return FAIL(SKS_INVALID, "the iterator is not on an entry");
    return sks_map_remove(iter->map, sks_map_iter_key(iter), NULL);
}
