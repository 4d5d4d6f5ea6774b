/* Skipstone's lock-free sorted map. The rules at the top of base.h apply.
 *
 * Any number of threads share a map or a view, and no call waits for another thread, the
 * allocator aside. An iterator serves one thread at a time. A set is a map with empty values,
 * which cost no allocation. Output buffers may be NULL where the bytes are not wanted, and may be
 * the ones that an argument points into.
 *
 * What concurrent calls see:
 * - Calls on one key are linearizable: each takes effect at one instant.
 * - Navigation and polling return a key and a value that were together at one instant of the
 *   call, and never pass over an entry that was there for the whole call. They may pass over one
 *   that was put meanwhile. A poll removes exactly the entry that it returns.
 * - Iterators never repeat a key or go out of order, and see every entry that stays for their
 *   whole life. The calls on many entries are built on such a walk and are not atomic.
 */
#ifndef SKIPSTONE_MAP_H
#define SKIPSTONE_MAP_H

#include "base.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct sks_map sks_map;
typedef struct sks_map_iter sks_map_iter;

/* ---- Maps and views ---- */

SKS_API sks_status sks_map_create(const sks_comparator *order, sks_map **map);

/* Builds a map in linear time from keys in strictly ascending order; others are SKS_INVALID.
 * `next` gives one entry, whose bytes must last until it is called again, and returns SKS_OK, or
 * SKS_NOT_FOUND at the end. Any other status stops the build and is returned. */
SKS_API sks_status sks_map_build(const sks_comparator *order,
                                 sks_status (*next)(void *context, sks_slice *key,
                                                    sks_slice *value),
                                 void *context, sks_map **map);

/* Makes an independent map with the entries and the direction of a map or view, and no bounds. */
SKS_API sks_status sks_map_clone(sks_map *map, sks_map **clone);

/* The ends are in the direction of the map being viewed. NULL leaves an end as it is. */
typedef struct {
    const sks_slice *from, *to;
    bool exclude_from, include_to;
    bool descending; /* reverses the view, once the ends are applied */
    uint64_t reserved[4];
} sks_map_bounds;

/* Makes a live view of part of a map or view. It takes every call that a map takes. Storing a key
 * outside it is SKS_INVALID, as are ends that are out of order or outside `map`. */
SKS_API sks_status sks_map_view(sks_map *map, const sks_map_bounds *bounds, sks_map **view);

/* Releases a map or a view. The entries go with the last map, view or iterator that shares them.
 * NULL is ignored. */
SKS_API void sks_map_destroy(sks_map *map);

/* ---- One key. SKS_NOT_FOUND says that it is absent. ---- */

SKS_API sks_status sks_map_get(sks_map *map, sks_slice key, sks_buffer *value_out);
SKS_API sks_status sks_map_remove(sks_map *map, sks_slice key, sks_buffer *previous);

/* Stores the value, whether or not the key is there. */
SKS_API sks_status sks_map_put(sks_map *map, sks_slice key, sks_slice value);

/* As sks_map_put(). `replaced`, which may be NULL, says whether `previous` was filled. */
SKS_API sks_status sks_map_swap(sks_map *map, sks_slice key, sks_slice value, sks_buffer *previous,
                                bool *replaced);

/* Stores the value only if the key is there. */
SKS_API sks_status sks_map_replace(sks_map *map, sks_slice key, sks_slice value,
                                   sks_buffer *previous);

/* If the key's value is `expected`, makes it `desired`; otherwise returns SKS_CONFLICT. NULL
 * stands for absent in both. Either way `previous` takes the value that was there, and `present`,
 * which may be NULL, says whether there was one. */
SKS_API sks_status sks_map_compare_and_swap(sks_map *map, sks_slice key, const sks_slice *expected,
                                            const sks_slice *desired, sks_buffer *previous,
                                            bool *present);

typedef enum { SKS_MAP_KEEP, SKS_MAP_STORE, SKS_MAP_REMOVE } sks_map_action;

/* Decides what becomes of a key whose value is `current` (NULL: absent). To store, it points
 * `next` at bytes that last until it is called again or the update returns. */
typedef sks_map_action (*sks_map_updater)(void *context, const sks_slice *current, sks_slice *next);

/* Atomically applies what `updater` decides, asking again if another thread got in between.
 * Returns SKS_OK with the resulting value, or SKS_NOT_FOUND if the key is absent afterwards. The
 * updater must not change that key itself. No map frees memory while it runs, so keep it short. */
SKS_API sks_status sks_map_update(sks_map *map, sks_slice key, sks_map_updater updater,
                                  void *context, sks_buffer *value_out);

/* ---- Navigation, in the direction of the map or view. SKS_NOT_FOUND: no such entry. ---- */

typedef enum { SKS_MAP_FIRST, SKS_MAP_LAST } sks_map_end;

SKS_API sks_status sks_map_find(sks_map *map, sks_relation relation, sks_slice key,
                                sks_buffer *key_out, sks_buffer *value_out);

/* The entry at one end. Polling also removes it. */
SKS_API sks_status sks_map_peek(sks_map *map, sks_map_end end, sks_buffer *key_out,
                                sks_buffer *value_out);
SKS_API sks_status sks_map_poll(sks_map *map, sks_map_end end, sks_buffer *key_out,
                                sks_buffer *value_out);

/* ---- Many entries ---- */

/* The number of entries, exact when no change is under way. Only a view with bounds is walked. To
 * test any map or view for emptiness without a walk, peek. */
SKS_API sks_status sks_map_size(sks_map *map, size_t *size);

/* SKS_OK if some entry has this value, else SKS_NOT_FOUND. */
SKS_API sks_status sks_map_contains_value(sks_map *map, sks_slice value);

/* Says whether the two maps hold the same entries. */
SKS_API sks_status sks_map_equal(sks_map *a, sks_map *b, bool *equal);

/* Puts every entry of `source`. A failure leaves `map` as it was. */
SKS_API sks_status sks_map_put_all(sks_map *map, sks_map *source);

SKS_API sks_status sks_map_clear(sks_map *map);

/* ---- Saving and loading ----
 *
 * If a callback returns anything but SKS_OK, the call ends with that status. */

/* Must consume all of the bytes. */
typedef sks_status (*sks_map_writer)(void *context, sks_slice bytes);

/* Stores up to `capacity` bytes at `data`, and their number in `size`: 0 at the end. */
typedef sks_status (*sks_map_reader)(void *context, void *data, size_t capacity, size_t *size);

/* Writes the entries that an iterator would see, with checksums, in a form that every later
 * release loads. */
SKS_API sks_status sks_map_save(sks_map *map, sks_map_writer write, void *context);

/* Makes a map with the saved entries and direction, in linear time. The call reads nothing past the
 * end of the saved map. Input that is cut short, damaged or out of order is SKS_CORRUPT, and
 * an order with another name is SKS_UNSUPPORTED. */
SKS_API sks_status sks_map_load(const sks_comparator *order, sks_map_reader read, void *context,
                                sks_map **map);

/* ---- Iterators ---- */

/* An open iterator holds a copy of its entry and no other entry's memory. */
SKS_API sks_status sks_map_iter_create(sks_map *map, sks_map_iter **iter);
SKS_API void sks_map_iter_destroy(sks_map_iter *iter); /* NULL is ignored */

/* Each move returns SKS_OK on an entry or SKS_NOT_FOUND past an end. On a new iterator `next`
 * finds the first entry and `prev` the last; from past an end, the opposite step comes back. After
 * a failure it stays where it was. */
SKS_API sks_status sks_map_iter_first(sks_map_iter *iter);
SKS_API sks_status sks_map_iter_last(sks_map_iter *iter);
SKS_API sks_status sks_map_iter_seek(sks_map_iter *iter, sks_relation relation, sks_slice key);
SKS_API sks_status sks_map_iter_next(sks_map_iter *iter);
SKS_API sks_status sks_map_iter_prev(sks_map_iter *iter);

/* The current entry. The bytes belong to the iterator and last until it moves. Off an entry,
 * `data` is NULL. */
SKS_API sks_slice sks_map_iter_key(const sks_map_iter *iter);
SKS_API sks_slice sks_map_iter_value(const sks_map_iter *iter);

/* Removes the current key, as sks_map_remove() does. The iterator stays where it is. Off an entry
 * it is SKS_INVALID. */
SKS_API sks_status sks_map_iter_remove(sks_map_iter *iter);

#ifdef __cplusplus
}
#endif

#endif
