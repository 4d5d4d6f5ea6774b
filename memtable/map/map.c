/* Maps and views: making them, and finding the nearest entry within their bounds. */
#include "memtable/map/map.h"

#include <stdlib.h>

#include "base/references.h"

sks_status map_wrap(struct map_list *list, sks_map **map)
{
    *map = list != NULL ? malloc(sizeof **map) : NULL;
    if (*map == NULL) {
        if (list != NULL)
            map_list_release(list);
        return fail_memory();
    }
    **map = (sks_map){.list = list, .references = 1};
    return SKS_OK;
}

sks_status sks_map_create(const sks_comparator *order, sks_map **map)
{
    REQUIRE(map);
    *map = NULL;
    struct order taken;
    TRY(order_init(&taken, order));
    const char *name = order != NULL ? order->name : BYTEWISE_NAME;
    return map_wrap(map_list_create(&taken, name != NULL ? name : ""), map);
}

void sks_map_destroy(sks_map *map)
{
    if (map != NULL && reference_drop(&map->references)) {
        map_list_release(map->list);
        free(map);
    }
}

/* Positive if the key lies beyond the bound, and zero if on it. */
static int overshoot(const sks_map *map, sks_slice key, bool high)
{
    const sks_slice bound = map->bounds[high].key;
    if (bound.data == NULL)
        return -1;
    return order_compare(&map->list->list.order, high ? key : bound, high ? bound : key);
}

bool map_excludes_at(const sks_map *map, sks_slice key, bool high)
{
    return overshoot(map, key, high) >= (int)map->bounds[high].included;
}

/* Replaces one of the bounds, which may only narrow the map. */
static sks_status narrow(const sks_map *map, struct map_bound bounds[2], bool high,
                         const sks_slice *key, bool included)
{
    if (key == NULL)
        return SKS_OK;
    TRY(key_check(*key));
    bounds[high] = (struct map_bound){key_or_empty(*key), included};
    if (overshoot(map, bounds[high].key, high) >= (int)(map->bounds[high].included || !included))
        return FAIL(SKS_INVALID, "an end of the view is outside the map being viewed");
    return SKS_OK;
}

sks_status sks_map_view(sks_map *map, const sks_map_bounds *bounds, sks_map **view)
{
    REQUIRE(view);
    *view = NULL;
    REQUIRE(map);
    REQUIRE(bounds);
    TRY(reserved_check(bounds->reserved, sizeof bounds->reserved, "sks_map_bounds"));
    struct map_bound ends[2] = {map->bounds[0], map->bounds[1]};
    TRY(narrow(map, ends, map->descending, bounds->from, !bounds->exclude_from));
    TRY(narrow(map, ends, !map->descending, bounds->to, bounds->include_to));
    if (ends[0].key.data != NULL && ends[1].key.data != NULL &&
        order_compare(&map->list->list.order, ends[0].key, ends[1].key) > 0)
        return FAIL(SKS_INVALID, "the ends of the view are out of order");
    sks_map *made = malloc(sizeof *made + ends[0].key.size + ends[1].key.size);
    if (made == NULL)
        return fail_memory();
    *made = (sks_map){
        .list = map->list, .descending = map->descending != bounds->descending, .references = 1};
    uint8_t *keys = made->keys;
    const struct range copy = range_copy((struct range){ends[0].key, ends[1].key}, &keys);
    made->bounds[0] = (struct map_bound){copy.from, ends[0].included};
    made->bounds[1] = (struct map_bound){copy.to, ends[1].included};
    reference_take(&map->list->references);
    *view = made;
    return SKS_OK;
}

static struct map_entry within(const sks_map *map, struct map_entry entry, bool high)
{
    const bool beyond = entry.node != NULL && map_excludes_at(map, node_key(entry.node), high);
    return beyond ? (struct map_entry){0} : entry;
}

struct map_entry map_find(const sks_map *map, sks_relation relation, const sks_slice *key)
{
    const bool backward = relation_is_backward(relation);
    const struct map_bound *start = &map->bounds[backward];
    if (start->key.data != NULL && (key == NULL || map_excludes_at(map, *key, backward))) {
        key = &start->key;
        if (backward)
            relation = start->included ? SKS_LE : SKS_LT;
        else
            relation = start->included ? SKS_GE : SKS_GT;
    }
    return within(map, map_list_find(map->list, relation, key), !backward);
}

struct map_entry map_next(const sks_map *map, struct node *node)
{
    return within(map, map_list_next(map->list, node), true);
}

struct map_entry map_previous(const sks_map *map, sks_slice key, struct path *path)
{
    return within(map, map_list_previous(map->list, key, path), false);
}
