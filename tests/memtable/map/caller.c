#include "tests/memtable/map/caller.h"

#include <string.h>

#include "base/bytes.h"
#include "base/os/random.h"

/* Stands for bytes that no caller stored. */
enum { GARBAGE = INT32_MAX };

static const char names[HISTORY_KEYS][16] = {
    "a", "b", "long shared 1", "long shared 2", "long shared 22", "z"};

/* A view of the keys from `first` to `last`, which run downwards if `step` is -1. */
struct window {
    sks_map *view;
    int first, last, step;
};

static int draw(struct caller *caller, int limit)
{
    return (int)(random_next(&caller->random) % (uint64_t)limit);
}

static sks_slice name_of(int key)
{
    return sks_text(names[key]);
}

static int key_of(sks_slice name)
{
    for (int key = 0; key < HISTORY_KEYS; key++)
        if (slice_equal(name, name_of(key)))
            return key;
    return GARBAGE;
}

static sks_slice bytes_of(const int32_t *value)
{
    return sks_bytes(value, sizeof *value);
}

static int32_t value_of(sks_slice bytes)
{
    int32_t value = GARBAGE;
    if (bytes.size == sizeof value)
        memcpy(&value, bytes.data, sizeof value);
    return value > 0 ? value : GARBAGE;
}

static int32_t new_value(struct caller *caller)
{
    return (caller->lane + 1) * 100000 + ++caller->values_made;
}

static void demand(struct caller *caller, bool condition, const char *fault)
{
    if (!condition && caller->fault == NULL)
        caller->fault = fault;
}

static bool found(struct caller *caller, sks_status status)
{
    demand(caller, status == SKS_OK || status == SKS_NOT_FOUND, "a call failed");
    return status == SKS_OK;
}

static int32_t answer(struct caller *caller, sks_status status)
{
    return found(caller, status) ? value_of(sks_buffer_slice(&caller->value_out)) : ABSENT;
}

static void begin(struct caller *caller)
{
    caller->start = history_tick(caller->history);
}

static void record(struct caller *caller, int key, int32_t before, int32_t after)
{
    const struct event event = {caller->start, history_tick(caller->history), before, after};
    history_add(caller->history, caller->lane, key, event);
    caller->last_seen[key] = after != ANY ? after : before;
}

/* ---- One key ---- */

void caller_put(struct caller *caller, int key)
{
    const int32_t value = new_value(caller);
    begin(caller);
    demand(caller, sks_map_put(caller->map, name_of(key), bytes_of(&value)) == SKS_OK,
           "a put failed");
    record(caller, key, ANY, value);
}

void caller_remove(struct caller *caller, int key)
{
    begin(caller);
    const sks_status status = sks_map_remove(caller->map, name_of(key), &caller->value_out);
    record(caller, key, answer(caller, status), ABSENT);
}

void caller_get(struct caller *caller, int key)
{
    begin(caller);
    const sks_status status = sks_map_get(caller->map, name_of(key), &caller->value_out);
    record(caller, key, answer(caller, status), ANY);
}

static void swap(struct caller *caller, int key)
{
    const int32_t value = new_value(caller);
    bool replaced = false;
    begin(caller);
    const sks_status status =
        sks_map_swap(caller->map, name_of(key), bytes_of(&value), &caller->value_out, &replaced);
    demand(caller, status == SKS_OK, "a swap failed");
    record(caller, key, replaced ? answer(caller, status) : ABSENT, value);
}

static void replace(struct caller *caller, int key)
{
    const int32_t value = new_value(caller);
    begin(caller);
    const sks_status status =
        sks_map_replace(caller->map, name_of(key), bytes_of(&value), &caller->value_out);
    record(caller, key, answer(caller, status), status == SKS_OK ? value : ANY);
}

/* Put if absent, replace if equal, or remove if equal. */
static void compare_and_swap(struct caller *caller, int key)
{
    const int32_t expected = caller->last_seen[key];
    const int32_t desired = draw(caller, 3) > 0 ? new_value(caller) : ABSENT;
    const sks_slice slices[2] = {bytes_of(&expected), bytes_of(&desired)};
    bool present = false;
    begin(caller);
    const sks_status status = sks_map_compare_and_swap(
        caller->map, name_of(key), expected != ABSENT ? &slices[0] : NULL,
        desired != ABSENT ? &slices[1] : NULL, &caller->value_out, &present);
    if (status == SKS_OK) {
        record(caller, key, expected, desired);
        return;
    }
    demand(caller, status == SKS_CONFLICT, "a compare-and-swap failed");
    const int32_t seen = answer(caller, present ? SKS_OK : SKS_NOT_FOUND);
    demand(caller, seen != expected, "a compare-and-swap refused the expected value");
    record(caller, key, seen, ANY);
}

/* Removes an odd value, and stores over anything else. */
static sks_map_action decide(void *context, const sks_slice *current, sks_slice *next)
{
    struct event *event = context;
    event->before = current != NULL ? value_of(*current) : ABSENT;
    *next = bytes_of(&event->after);
    return event->before % 2 == 1 ? SKS_MAP_REMOVE : SKS_MAP_STORE;
}

static void update(struct caller *caller, int key)
{
    struct event event = {.after = new_value(caller)};
    begin(caller);
    const int32_t result = answer(
        caller, sks_map_update(caller->map, name_of(key), decide, &event, &caller->value_out));
    demand(caller, result == (event.before % 2 == 1 ? ABSENT : event.after),
           "an update did not do what was last decided");
    record(caller, key, event.before, result);
}

/* ---- Navigation and walks ---- */

static struct window open_window(struct caller *caller)
{
    const int low = draw(caller, 3) == 0 ? draw(caller, caller->keys) : 0;
    const int high =
        draw(caller, 3) == 0 ? low + draw(caller, caller->keys - low) : caller->keys - 1;
    const sks_slice ends[2] = {name_of(low), name_of(high)};
    const sks_map_bounds bounds = {.from = low > 0 ? &ends[0] : NULL,
                                   .to = high < caller->keys - 1 ? &ends[1] : NULL,
                                   .include_to = true,
                                   .descending = draw(caller, 2) == 0};
    sks_map *view;
    demand(caller, sks_map_view(caller->map, &bounds, &view) == SKS_OK, "a view failed");
    return bounds.descending ? (struct window){view, high, low, -1}
                             : (struct window){view, low, high, 1};
}

static struct window reverse(struct window window)
{
    return (struct window){window.view, window.last, window.first, -window.step};
}

/* Records that a search from the window's first key reached `key`, passing over those between, and
 * shrinks the window to what lies beyond. With a `value` of ABSENT it reached the end. */
static void arrive(struct caller *caller, struct window *window, int key, int32_t value,
                   int32_t after)
{
    for (; (window->last - window->first) * window->step >= 0; window->first += window->step) {
        if (value != ABSENT && window->first == key) {
            record(caller, key, value, after);
            window->first += window->step;
            return;
        }
        record(caller, window->first, ABSENT, ANY);
    }
    demand(caller, value == ABSENT, "a key came out of order, twice, or from outside the view");
}

static void find(struct caller *caller, int key)
{
    struct window window = open_window(caller);
    const sks_relation relation = (sks_relation)draw(caller, 4);
    begin(caller);
    const int32_t value = answer(caller, sks_map_find(window.view, relation, name_of(key),
                                                      &caller->key_out, &caller->value_out));
    if (relation == SKS_LT || relation == SKS_LE)
        window = reverse(window);
    const int nearest = relation == SKS_LT || relation == SKS_GT ? key + window.step : key;
    if ((nearest - window.first) * window.step > 0)
        window.first = nearest;
    arrive(caller, &window, key_of(sks_buffer_slice(&caller->key_out)), value, ANY);
    sks_map_destroy(window.view);
}

static void peek_or_poll(struct caller *caller, bool poll)
{
    struct window window = open_window(caller);
    const sks_map_end end = draw(caller, 2) == 0 ? SKS_MAP_FIRST : SKS_MAP_LAST;
    begin(caller);
    const int32_t value =
        answer(caller, (poll ? sks_map_poll : sks_map_peek)(window.view, end, &caller->key_out,
                                                            &caller->value_out));
    if (end == SKS_MAP_LAST)
        window = reverse(window);
    arrive(caller, &window, key_of(sks_buffer_slice(&caller->key_out)), value, poll ? ABSENT : ANY);
    sks_map_destroy(window.view);
}

static void iterate(struct caller *caller)
{
    struct window window = open_window(caller);
    sks_map_iter *iter;
    begin(caller);
    demand(caller, sks_map_iter_create(window.view, &iter) == SKS_OK, "an iterator failed");
    const bool backward = draw(caller, 2) == 0;
    if (backward)
        window = reverse(window);
    while (caller->fault == NULL &&
           found(caller, backward ? sks_map_iter_prev(iter) : sks_map_iter_next(iter)))
        arrive(caller, &window, key_of(sks_map_iter_key(iter)), value_of(sks_map_iter_value(iter)),
               ANY);
    arrive(caller, &window, GARBAGE, ABSENT, ANY);
    sks_map_iter_destroy(iter);
    sks_map_destroy(window.view);
}

static void clear(struct caller *caller)
{
    const struct window window = open_window(caller);
    begin(caller);
    demand(caller, sks_map_clear(window.view) == SKS_OK, "a clear failed");
    for (int key = window.first; key != window.last + window.step; key += window.step)
        record(caller, key, ANY, ABSENT);
    sks_map_destroy(window.view);
}

static void put_all(struct caller *caller, int key)
{
    const int32_t value = new_value(caller);
    sks_map *source;
    begin(caller);
    demand(caller,
           sks_map_create(NULL, &source) == SKS_OK &&
               sks_map_put(source, name_of(key), bytes_of(&value)) == SKS_OK &&
               sks_map_put_all(caller->map, source) == SKS_OK,
           "a put of a whole map failed");
    record(caller, key, ANY, value);
    sks_map_destroy(source);
}

void caller_churn(struct caller *caller)
{
    const int key = draw(caller, caller->keys);
    (draw(caller, 2) == 0 ? caller_put : caller_remove)(caller, key);
}

void caller_mix(struct caller *caller)
{
    static void (*const keyed[])(struct caller *, int) = {
        caller_put, caller_put, caller_remove,    caller_remove,    caller_get, swap, swap,
        replace,    update,     compare_and_swap, compare_and_swap, put_all,    find, find};
    const int count = sizeof keyed / sizeof *keyed;
    const int choice = draw(caller, count + 5);
    if (choice < count)
        keyed[choice](caller, draw(caller, caller->keys));
    else if (choice < count + 3)
        peek_or_poll(caller, choice > count);
    else
        (draw(caller, 4) > 0 ? iterate : clear)(caller);
}

void caller_take_stock(struct caller *caller)
{
    size_t present = 0;
    for (int key = 0; key < caller->keys; key++) {
        caller_get(caller, key);
        present += caller->last_seen[key] != ABSENT;
    }
    size_t size;
    demand(caller, sks_map_size(caller->map, &size) == SKS_OK && size == present,
           "a lost insert, or a wrong size");
}

void caller_free(struct caller *caller)
{
    sks_buffer_free(&caller->key_out);
    sks_buffer_free(&caller->value_out);
}
