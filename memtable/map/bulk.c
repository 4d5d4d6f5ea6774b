/* The map's calls on many entries. Each is one ascending walk inside one epoch. */
#include "base/array.h"
#include "base/os/random.h"
#include "memtable/map/map.h"
#include "memtable/sorted_group.h"

/* Returns SKS_OK to go on. */
typedef sks_status visitor(void *context, struct epoch_thread *thread, struct map_entry entry);

static sks_status walk(const sks_map *map, visitor *visit, void *context)
{
    struct epoch_thread *thread = epoch_enter();
    if (thread == NULL)
        return fail_memory();
    sks_status status = SKS_OK;
    for (struct map_entry entry = map_first(map); entry.node != NULL;
         entry = map_next(map, entry.node)) {
        status = visit(context, thread, entry);
        if (status != SKS_OK)
            break;
    }
    epoch_leave(thread);
    return status;
}

static sks_status count_entry(void *count, struct epoch_thread *thread, struct map_entry entry)
{
    (void)thread;
    (void)entry;
    ++*(size_t *)count;
    return SKS_OK;
}

sks_status sks_map_size(sks_map *map, size_t *size)
{
    REQUIRE(map);
    REQUIRE(size);
    *size = 0;
    if (map_is_bounded(map))
        return walk(map, count_entry, size);
    const int64_t count = atomic_load_explicit(&map->list->count, memory_order_relaxed);
    *size = (size_t)MAX(count, 0);
    return SKS_OK;
}

static sks_status stop_at_value(void *value, struct epoch_thread *thread, struct map_entry entry)
{
    (void)thread;
    return slice_equal(*(const sks_slice *)value, map_entry_value(entry)) ? SKS_CONFLICT : SKS_OK;
}

sks_status sks_map_contains_value(sks_map *map, sks_slice value)
{
    REQUIRE(map);
    TRY(value_check(value));
    const sks_status status = walk(map, stop_at_value, &value);
    if (status == SKS_OK)
        return SKS_NOT_FOUND;
    return status == SKS_CONFLICT ? SKS_OK : status;
}

static sks_status stop_unless_held(void *context, struct epoch_thread *thread,
                                   struct map_entry entry)
{
    (void)thread;
    const sks_map *other = context;
    const sks_slice key = node_key(entry.node);
    struct path path;
    const struct map_entry held = map_list_get(other->list, key, &path);
    const bool same = held.node != NULL && !map_excludes(other, key) &&
                      slice_equal(map_entry_value(held), map_entry_value(entry));
    return same ? SKS_OK : SKS_CONFLICT;
}

sks_status sks_map_equal(sks_map *a, sks_map *b, bool *equal)
{
    REQUIRE(a);
    REQUIRE(b);
    REQUIRE(equal);
    sks_status status = a == b ? SKS_OK : walk(a, stop_unless_held, b);
    if (status == SKS_OK && a != b)
        status = walk(b, stop_unless_held, a);
    *equal = status == SKS_OK;
    return status == SKS_CONFLICT ? SKS_OK : status;
}

static sks_status remove_entry(void *list, struct epoch_thread *thread, struct map_entry entry)
{
    while (!value_is_removed(entry.value) && !map_list_remove(list, thread, entry, NULL))
        entry.value = atomic_load(&entry.node->value);
    return SKS_OK;
}

sks_status sks_map_clear(sks_map *map)
{
    REQUIRE(map);
    return walk(map, remove_entry, map->list);
}

/* Copies of all the entries to put. They are made before the first put, so that a lack of memory
 * changes nothing. */
struct delivery {
    const sks_map *map;
    ARRAY(struct map_entry) entries;
};

static sks_status copy_entry(void *context, struct epoch_thread *thread, struct map_entry entry)
{
    (void)thread;
    struct delivery *delivery = context;
    if (map_excludes(delivery->map, node_key(entry.node)))
        return map_refuse_outside();
    TRY(ARRAY_RESERVE(&delivery->entries, 1));
    /* The node's place is not known yet, so its height is chosen by a fair coin. */
    const unsigned height =
        1 + (unsigned)__builtin_ctzll(thread_random() | UINT64_C(1) << (SKIPLIST_LEVELS - 1));
    /* The value gets a block of its own, which can be used whether or not the key is already in the
     * map. */
    const struct map_entry copy = {
        map_list_create_entry(delivery->map->list, height, node_key(entry.node), slice_of(NULL, 0))
            .node,
        map_value_create(map_entry_value(entry))};
    ARRAY_PUSH(&delivery->entries, copy);
    return copy.node != NULL && copy.value != NULL ? SKS_OK : fail_memory();
}

/* Puts a copy whose key has been sought, with `entry` and `path` as the result. Frees the copy's
 * node if the key has one already. */
static void put_copy(struct map_list *list, struct epoch_thread *thread, struct map_entry copy,
                     struct map_entry entry, struct path *path)
{
    while (entry.node != NULL ? !map_list_replace(thread, entry, copy.value)
                              : !map_list_insert(list, thread, copy, path))
        entry = map_list_get(list, node_key(copy.node), path);
    if (entry.node != NULL)
        map_entry_free((struct map_entry){copy.node, NULL});
}

/* Empties the group. Its sort is stable, so of two equal keys the later one wins. */
static void put_group(struct map_list *list, struct epoch_thread *thread,
                      struct sorted_group *group)
{
    sorted_group_locate(group, &list->list);
    const unsigned top = group->levels - 1;
    struct path path;
    for (size_t i = 0; i < group->count; i++) {
        struct node *node = group->members[i].node;
        /* Members with the same place follow one another, so each starts where the last ended. */
        const bool follows =
            i > 0 && group->before[i][top] == group->before[i - 1][top] && path.height > top;
        struct node *start = follows ? path.before[top] : group->before[i][top];
        path.height = group->levels;
        put_copy(list, thread, (struct map_entry){node, atomic_load(&node->value)},
                 map_list_get_from(list, node_key(node), start, &path), &path);
    }
    group->count = 0;
}

/* The entries are put in the source's direction, because two of its keys may be equal in this map's
 * order. Keys that lie close together find their search path in the cache, and gain nothing from a
 * sorted group. */
static void put_copies(const struct delivery *delivery, struct epoch_thread *thread,
                       bool descending)
{
    enum { GROUP_SIZE = 1024, SPARSE_GAP = 16 };
    struct map_list *list = delivery->map->list;
    const size_t count = delivery->entries.count;
    struct sorted_group group = {0};
    const bool has_group = (int64_t)count * SPARSE_GAP <= atomic_load(&list->count) &&
                           sorted_group_init(&group, MIN(count, GROUP_SIZE));
    for (size_t i = 0; i < count; i++) {
        const struct map_entry copy = delivery->entries.items[descending ? count - 1 - i : i];
        struct path path;
        if (!has_group) {
            put_copy(list, thread, copy, map_list_get(list, node_key(copy.node), &path), &path);
            continue;
        }
        atomic_init(&copy.node->value, copy.value);
        group.members[group.count++].node = copy.node;
        if (group.count == GROUP_SIZE || i + 1 == count)
            put_group(list, thread, &group);
    }
    sorted_group_free(&group);
}

sks_status sks_map_put_all(sks_map *map, sks_map *source)
{
    REQUIRE(map);
    REQUIRE(source);
    struct epoch_thread *thread = epoch_enter();
    if (thread == NULL)
        return fail_memory();
    struct delivery delivery = {.map = map};
    const sks_status status = walk(source, copy_entry, &delivery);
    if (status == SKS_OK && delivery.entries.count > 0)
        put_copies(&delivery, thread, source->descending);
    for (size_t i = 0; status != SKS_OK && i < delivery.entries.count; i++)
        map_entry_free(delivery.entries.items[i]);
    epoch_leave(thread);
    ARRAY_FREE(&delivery.entries);
    return status;
}

struct builder {
    struct map_list *list;
    struct path tails;
};

/* Hands the new map over, or destroys it after a failure. */
static sks_status finish(sks_map *made, sks_status status, sks_map **map)
{
    if (status == SKS_OK)
        *map = made;
    else
        sks_map_destroy(made);
    return status;
}

static sks_status append_entry(void *context, struct epoch_thread *thread, struct map_entry entry)
{
    (void)thread;
    struct builder *builder = context;
    return map_list_append(builder->list, &builder->tails, node_key(entry.node),
                           map_entry_value(entry));
}

sks_status sks_map_clone(sks_map *map, sks_map **clone)
{
    REQUIRE(clone);
    *clone = NULL;
    REQUIRE(map);
    sks_map *made;
    TRY(map_wrap(map_list_create(&map->list->list.order, map->list->order_name), &made));
    made->descending = map->descending;
    return finish(made, walk(map, append_entry, &(struct builder){.list = made->list}), clone);
}

static sks_status append_given(struct builder *builder, sks_slice key, sks_slice value)
{
    TRY(key_check(key));
    TRY(value_check(value));
    const int64_t count = atomic_load_explicit(&builder->list->count, memory_order_relaxed);
    if (!map_list_ends_before(builder->list, &builder->tails, key_or_empty(key)))
        return FAIL(SKS_INVALID, "key %" PRId64 " of the input is not after the one before it",
                    count + 1);
    return map_list_append(builder->list, &builder->tails, key, value);
}

sks_status sks_map_build(const sks_comparator *order,
                         sks_status (*next)(void *context, sks_slice *key, sks_slice *value),
                         void *context, sks_map **map)
{
    REQUIRE(map);
    *map = NULL;
    REQUIRE(next);
    sks_map *made;
    TRY(sks_map_create(order, &made));
    struct builder builder = {.list = made->list};
    sks_status status = SKS_OK;
    while (status == SKS_OK) {
        sks_slice key = {0};
        sks_slice value = {0};
        status = next(context, &key, &value);
        if (status == SKS_OK)
            status = append_given(&builder, key, value);
    }
    return finish(made, status == SKS_NOT_FOUND ? SKS_OK : status, map);
}
