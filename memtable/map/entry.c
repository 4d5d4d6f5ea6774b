/* The map's calls on one entry. Every change runs the same loop. It reads the entry, decides what
 * to do, allocates all that it needs, and does a compare-and-swap. If another thread has changed
 * the entry first, it starts again. */
#include <stdlib.h>

#include "memtable/map/map.h"

/* An outlet holds room for a result. The room is allocated before the change, so that nothing can
 * fail after the change. The caller's buffer is not touched until the end, because the arguments
 * may point into it. */
struct outlet {
    sks_buffer *buffer; /* It may be NULL. */
    sks_buffer spare;
};

static sks_status outlet_prepare(struct outlet *outlet, size_t size)
{
    const bool fits = outlet->buffer == NULL || size < outlet->buffer->capacity;
    return fits ? SKS_OK : buffer_resize(&outlet->spare, size);
}

static sks_status outlet_deliver(struct outlet *outlet, sks_slice bytes)
{
    if (outlet->buffer != NULL && bytes.size >= outlet->buffer->capacity) {
        const sks_buffer old = *outlet->buffer;
        *outlet->buffer = outlet->spare;
        outlet->spare = old;
    }
    return buffer_assign(outlet->buffer, bytes);
}

struct change {
    sks_map *map;
    sks_slice key;
    sks_map_updater decide;
    void *context;
    /* The outlet receives the value after the change, and not the value before. */
    bool wants_result;
    struct outlet outlet;

    /* What happened. */
    sks_map_action action;
    bool was_present;
    bool lost_race; /* Another thread changed the entry first, so the attempt must be repeated. */
};

/* Stores the value, and makes `entry` the stored entry, unless another thread wins the race. */
static sks_status store(struct change *change, struct epoch_thread *thread, struct map_entry *entry,
                        struct path *path, sks_slice value)
{
    struct map_list *list = change->map->list;
    const struct map_entry made =
        entry->node != NULL ? (struct map_entry){.value = map_value_create(value)}
                            : map_list_create_entry(list, skiplist_choose_height(&list->list, path),
                                                    change->key, value);
    if (made.value == NULL)
        return fail_memory();
    change->lost_race = entry->node != NULL ? !map_list_replace(thread, *entry, made.value)
                                            : !map_list_insert(list, thread, made, path);
    if (change->lost_race) {
        map_entry_free(made);
        return SKS_OK;
    }
    *entry = (struct map_entry){entry->node != NULL ? entry->node : made.node, made.value};
    return SKS_OK;
}

static sks_status attempt(struct change *change, struct epoch_thread *thread)
{
    struct path path;
    const bool outside = map_excludes(change->map, change->key);
    struct map_entry entry =
        outside ? (struct map_entry){0} : map_list_get(change->map->list, change->key, &path);
    change->was_present = entry.node != NULL;
    const sks_slice current = change->was_present ? map_entry_value(entry) : slice_of(NULL, 0);
    sks_slice next = {0};
    change->action = change->decide(change->context, change->was_present ? &current : NULL, &next);
    const bool shows_current =
        change->was_present && (!change->wants_result || change->action == SKS_MAP_KEEP);
    if (shows_current)
        TRY(outlet_prepare(&change->outlet, current.size));

    if (change->action == SKS_MAP_STORE) {
        TRY(outside ? map_refuse_outside() : value_check(next));
        if (change->wants_result)
            TRY(outlet_prepare(&change->outlet, next.size));
        TRY(store(change, thread, &entry, &path, next));
        if (change->lost_race)
            return SKS_OK;
        if (change->wants_result)
            return outlet_deliver(&change->outlet, map_entry_value(entry));
    } else if (change->action == SKS_MAP_REMOVE) {
        change->lost_race =
            change->was_present && !map_list_remove(change->map->list, thread, entry, &path);
        if (change->lost_race)
            return SKS_OK;
    } else if (change->action != SKS_MAP_KEEP) {
        return FAIL(SKS_INVALID, "the updater returned %d, which is no sks_map_action",
                    (int)change->action);
    }
    return shows_current ? outlet_deliver(&change->outlet, current) : SKS_OK;
}

static sks_status apply(struct change *change)
{
    TRY(key_check(change->key));
    change->key = key_or_empty(change->key);
    struct epoch_thread *thread = epoch_enter();
    if (thread == NULL)
        return fail_memory();
    sks_status status;
    do {
        change->lost_race = false;
        status = attempt(change, thread);
    } while (change->lost_race);
    epoch_leave(thread);
    free(change->outlet.spare.data);
    return status;
}

/* A rule describes a change that needs no callback. */
struct rule {
    enum { ALWAYS, IF_PRESENT, IF_EXPECTED } when;
    const sks_slice *expected, *desired; /* NULL stands for an absent key. */
};

static sks_map_action follow(void *context, const sks_slice *current, sks_slice *next)
{
    const struct rule *rule = context;
    if (rule->when == IF_PRESENT && current == NULL)
        return SKS_MAP_KEEP;
    if (rule->when == IF_EXPECTED &&
        (current == NULL || rule->expected == NULL ? current != rule->expected
                                                   : !slice_equal(*current, *rule->expected)))
        return SKS_MAP_KEEP;
    if (rule->desired == NULL)
        return SKS_MAP_REMOVE;
    *next = *rule->desired;
    return SKS_MAP_STORE;
}

/* Refuses a bad value, or a key to be stored outside the view, even if the rule would change
 * nothing. */
static sks_status apply_rule(struct change *change, struct rule *rule)
{
    TRY(key_check(change->key));
    if (rule->expected != NULL)
        TRY(value_check(*rule->expected));
    if (rule->desired != NULL)
        TRY(map_excludes(change->map, key_or_empty(change->key)) ? map_refuse_outside()
                                                                 : value_check(*rule->desired));
    change->decide = follow;
    change->context = rule;
    return apply(change);
}

sks_status sks_map_swap(sks_map *map, sks_slice key, sks_slice value, sks_buffer *previous,
                        bool *replaced)
{
    REQUIRE(map);
    struct change change = {map, key, .outlet = {.buffer = previous}};
    TRY(apply_rule(&change, &(struct rule){ALWAYS, NULL, &value}));
    if (replaced != NULL)
        *replaced = change.was_present;
    return SKS_OK;
}

sks_status sks_map_put(sks_map *map, sks_slice key, sks_slice value)
{
    REQUIRE(map);
    return sks_map_swap(map, key, value, NULL, NULL);
}

static sks_status change_present(sks_map *map, sks_slice key, const sks_slice *value,
                                 sks_buffer *previous)
{
    struct change change = {map, key, .outlet = {.buffer = previous}};
    TRY(apply_rule(&change, &(struct rule){IF_PRESENT, NULL, value}));
    return change.was_present ? SKS_OK : SKS_NOT_FOUND;
}

sks_status sks_map_replace(sks_map *map, sks_slice key, sks_slice value, sks_buffer *previous)
{
    REQUIRE(map);
    return change_present(map, key, &value, previous);
}

sks_status sks_map_remove(sks_map *map, sks_slice key, sks_buffer *previous)
{
    REQUIRE(map);
    return change_present(map, key, NULL, previous);
}

sks_status sks_map_compare_and_swap(sks_map *map, sks_slice key, const sks_slice *expected,
                                    const sks_slice *desired, sks_buffer *previous, bool *present)
{
    REQUIRE(map);
    struct change change = {map, key, .outlet = {.buffer = previous}};
    TRY(apply_rule(&change, &(struct rule){IF_EXPECTED, expected, desired}));
    if (present != NULL)
        *present = change.was_present;
    return change.action != SKS_MAP_KEEP ? SKS_OK : SKS_CONFLICT;
}

sks_status sks_map_update(sks_map *map, sks_slice key, sks_map_updater updater, void *context,
                          sks_buffer *value_out)
{
    REQUIRE(map);
    REQUIRE(updater);
    struct change change = {map, key, updater, context, true, .outlet = {.buffer = value_out}};
    TRY(apply(&change));
    const bool present =
        change.action == SKS_MAP_KEEP ? change.was_present : change.action == SKS_MAP_STORE;
    return present ? SKS_OK : SKS_NOT_FOUND;
}

sks_status sks_map_get(sks_map *map, sks_slice key, sks_buffer *value_out)
{
    REQUIRE(map);
    TRY(key_check(key));
    key = key_or_empty(key);
    if (map_excludes(map, key))
        return SKS_NOT_FOUND;
    struct epoch_thread *thread = epoch_enter();
    if (thread == NULL)
        return fail_memory();
    struct path path;
    const struct map_entry entry = map_list_get(map->list, key, &path);
    const sks_status status =
        entry.node != NULL ? buffer_assign(value_out, map_entry_value(entry)) : SKS_NOT_FOUND;
    epoch_leave(thread);
    return status;
}

static sks_status take_nearest(sks_map *map, struct epoch_thread *thread, sks_relation relation,
                               const sks_slice *key, bool remove, struct outlet outlets[2])
{
    struct map_entry entry;
    do {
        entry = map_find(map, map_orient(map, relation), key);
        if (entry.node == NULL)
            return SKS_NOT_FOUND;
        TRY(outlet_prepare(&outlets[0], entry.node->key_size));
        TRY(outlet_prepare(&outlets[1], map_entry_value(entry).size));
    } while (remove && !map_list_remove(map->list, thread, entry, NULL));
    TRY(outlet_deliver(&outlets[0], node_key(entry.node)));
    return outlet_deliver(&outlets[1], map_entry_value(entry));
}

static sks_status navigate(sks_map *map, sks_relation relation, const sks_slice *key, bool remove,
                           sks_buffer *key_out, sks_buffer *value_out)
{
    if (key_out != NULL && key_out == value_out)
        return FAIL(SKS_INVALID, "`key_out` and `value_out` are the same buffer");
    struct epoch_thread *thread = epoch_enter();
    if (thread == NULL)
        return fail_memory();
    struct outlet outlets[2] = {{.buffer = key_out}, {.buffer = value_out}};
    const sks_status status = take_nearest(map, thread, relation, key, remove, outlets);
    epoch_leave(thread);
    free(outlets[0].spare.data);
    free(outlets[1].spare.data);
    return status;
}

sks_status sks_map_find(sks_map *map, sks_relation relation, sks_slice key, sks_buffer *key_out,
                        sks_buffer *value_out)
{
    REQUIRE(map);
    TRY(relation_check(relation));
    TRY(key_check(key));
    key = key_or_empty(key);
    return navigate(map, relation, &key, false, key_out, value_out);
}

static sks_status at_end(sks_map *map, sks_map_end end, bool remove, sks_buffer *key_out,
                         sks_buffer *value_out)
{
    if (end != SKS_MAP_FIRST && end != SKS_MAP_LAST)
        return FAIL(SKS_INVALID, "%d is not an sks_map_end", (int)end);
    return navigate(map, end == SKS_MAP_FIRST ? SKS_GE : SKS_LE, NULL, remove, key_out, value_out);
}

sks_status sks_map_peek(sks_map *map, sks_map_end end, sks_buffer *key_out, sks_buffer *value_out)
{
    REQUIRE(map);
    return at_end(map, end, false, key_out, value_out);
}

sks_status sks_map_poll(sks_map *map, sks_map_end end, sks_buffer *key_out, sks_buffer *value_out)
{
    REQUIRE(map);
    return at_end(map, end, true, key_out, value_out);
}
