/* The handle behind `sks_map` is a view of a shared list, with bounds and a direction. A whole map
 * is a view without bounds. */
#ifndef MEMTABLE_MAP_MAP_H
#define MEMTABLE_MAP_MAP_H

#include "memtable/map/list.h"
#include "skipstone/map.h"

struct map_bound {
    sks_slice key; /* NULL data means that there is no bound. */
    bool included;
};

struct sks_map {
    struct map_list *list;
    struct map_bound bounds[2]; /* The low and the high bound, in the list's order. */
    bool descending;
    _Atomic size_t references; /* One for the caller, and one for each iterator. */
    uint8_t keys[];            /* The keys of the bounds. */
};

/* Makes a handle without bounds. It takes over the list even if it fails. The list may be NULL from
 * a failed allocation, which gives SKS_NO_MEMORY. */
sks_status map_wrap(struct map_list *list, sks_map **map);

static inline bool map_is_bounded(const sks_map *map)
{
    return map->bounds[0].key.data != NULL || map->bounds[1].key.data != NULL;
}

/* Whether the key lies beyond the high bound, or if `high` is false, beyond the low bound. */
bool map_excludes_at(const sks_map *map, sks_slice key, bool high);

static inline bool map_excludes(const sks_map *map, sks_slice key)
{
    return map_is_bounded(map) &&
           (map_excludes_at(map, key, false) || map_excludes_at(map, key, true));
}

static inline sks_status map_refuse_outside(void)
{
    return FAIL(SKS_INVALID, "the key is outside the view");
}

/* These run inside an epoch, keep within the bounds, and go by the list's order. */
struct map_entry map_find(const sks_map *map, sks_relation relation, const sks_slice *key);
struct map_entry map_next(const sks_map *map, struct node *node);
struct map_entry map_previous(const sks_map *map, sks_slice key, struct path *path);

static inline struct map_entry map_first(const sks_map *map)
{
    return map_find(map, SKS_GE, NULL);
}

/* The relation in the list's order that means `relation` in the map's direction. */
static inline sks_relation map_orient(const sks_map *map, sks_relation relation)
{
    return map->descending ? (sks_relation)(SKS_GT - relation) : relation;
}

#endif
