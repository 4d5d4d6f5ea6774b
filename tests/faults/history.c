#include "tests/faults/history.h"

#include "base/coding.h"
#include "base/os/clock.h"
#include "base/os/random.h"
#include "tests/faults/chance.h"
#include "tests/faults/heap.h"
#include "tests/faults/verdict.h"
#include "tests/support/forced_coding.h"

/* Key number n is the letter 'A' + n and the two that follow it. */
sks_slice key_bytes(unsigned key)
{
    static const char letters[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ[\\]^_`abcdefghijklmnopqrstuvwxyz";
    _Static_assert(KEYS + 3 < sizeof letters, "the end of a range needs a name too");
    return slice_of(letters + key, 3);
}

/* Most values are small. A few fill a block, and a few outgrow the memtable and bypass the log's
 * mapping. The very largest take several chunks of a value table. */
static size_t draw_size(uint32_t value, uint64_t *random)
{
    if ((value & OFTEN_LARGE_VALUE) != 0 && one_in(random, 6))
        return one_in(random, 24) ? (64 << 10) + below(random, VALUE_SIZE_MAX - (64 << 10))
                                  : (8 << 10) + below(random, 1000);
    return one_in(random, 200)  ? 17000 + below(random, 1000)
           : one_in(random, 30) ? 2000 + below(random, 1000)
                                : 8 + below(random, 300);
}

bool value_is_just_large(uint32_t value)
{
    const size_t size = draw_size(value, &(uint64_t){value});
    return size >= 8 << 10 && size < 10 << 10;
}

/* Odd values compress. */
sks_slice value_bytes(uint32_t value, uint8_t *to)
{
    uint64_t random = value;
    const size_t size = draw_size(value, &random);
    store_u64(to, value);
    for (size_t offset = 8; offset < size; offset += 8)
        store_u64(to + offset, value % 2 == 1 ? random : random_next(&random));
    if (value >= FIRST_CODABLE_VALUE && value % 8 != 0)
        fill_with_symbols(to + 8, size - 8, value);
    return slice_of(to, size);
}

uint32_t cell_value(struct cell cell)
{
    return cell.expiry_ms != 0 && expiry_passed(cell.expiry_ms, clock_now_ms()) ? 0 : cell.value;
}

static bool cell_equal(struct cell a, struct cell b)
{
    return cell_value(a) == cell_value(b) && (cell_value(a) == 0 || a.expiry_ms == b.expiry_ms);
}

static uint32_t value_of(sks_slice bytes)
{
    uint8_t expected[VALUE_SIZE_MAX];
    const uint32_t value = bytes.size >= 8 ? (uint32_t)load_u64(bytes.data) : 0;
    if (!slice_equal(bytes, value_bytes(value, expected)))
        verdict_fail("a value was read that was never written");
    return value;
}

sks_status state_scan(sks_db *db, struct state *state)
{
    *state = (struct state){0};
    sks_iter *iter;
    TRY(sks_iter_create(db, NULL, &iter));
    sks_status status;
    for (unsigned key = 0; (status = sks_iter_next(iter)) == SKS_OK; key++) {
        while (key < KEYS && !slice_equal(sks_iter_key(iter), key_bytes(key)))
            key++;
        if (key < KEYS)
            state->cells[key] =
                (struct cell){value_of(sks_iter_value(iter)), sks_iter_expiry(iter)};
        else
            verdict_fail("a scan gave a key that is unknown or out of order");
    }
    sks_iter_destroy(iter);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

static unsigned key_number(sks_slice key)
{
    return MIN((unsigned)(slice_bytes(key)[0] - 'A'), KEYS);
}

static bool apply_entry(void *context, const sks_batch_entry *entry)
{
    struct state *state = context;
    const bool is_range = entry->kind == SKS_WRITE_DELETE_RANGE;
    const unsigned first = key_number(is_range ? entry->range.from : entry->key);
    const unsigned end = is_range ? key_number(entry->range.to) : MIN(first + 1, KEYS);
    for (unsigned key = first; key < end; key++)
        state->cells[key] = (struct cell){entry->kind == SKS_WRITE_PUT ? value_of(entry->value) : 0,
                                          entry->expiry_ms};
    return true;
}

void state_apply(struct state *state, const sks_batch *batch)
{
    verdict_ok(sks_batch_each(batch, apply_entry, state), "reading a batch");
}

static sks_status check_get(sks_db *db, const struct state *state, unsigned key, sks_buffer *value)
{
    const sks_status status = sks_get(db, key_bytes(key), value);
    if (status != SKS_OK && status != SKS_NOT_FOUND)
        return status;
    if ((status == SKS_OK ? value_of(buffer_slice(value)) : 0) != state->cells[key].value)
        verdict_fail("a get and a scan disagree on key %u", key);
    return SKS_OK;
}

sks_status state_read(sks_db *db, struct state *state)
{
    *state = (struct state){0};
    sks_db *snapshot;
    TRY(sks_snapshot(db, &snapshot));
    sks_buffer value = {0};
    sks_status status = state_scan(snapshot, state);
    for (unsigned key = state->cells[0].value % 7; key < KEYS && status == SKS_OK; key += 7)
        status = check_get(snapshot, state, key, &value);
    sks_buffer_free(&value);
    verdict_ok(sks_close(snapshot), "releasing a snapshot");
    return status;
}

/* The first key on which they differ, or KEYS. */
static unsigned first_difference(const struct state *a, const struct state *b)
{
    unsigned key = 0;
    while (key < KEYS && cell_equal(a->cells[key], b->cells[key]))
        key++;
    return key;
}

bool state_equal(const struct state *a, const struct state *b)
{
    return first_difference(a, b) == KEYS;
}

void history_init(struct history *history)
{
    *history = (struct history){0};
    const struct state empty = {.cells = {{0}}};
    HEAP_PUSH(history->states, history->count, empty);
}

void history_free(struct history *history)
{
    heap_free(history->states);
    heap_free(history->dropped);
}

void history_commit(struct history *history, const struct deeds *deeds)
{
    struct state state = history->states[history_last(history)];
    for (size_t i = 0; i < deeds->count; i++)
        for (unsigned key = deeds->items[i].first; key < deeds->items[i].end; key++)
            state.cells[key] = deeds->items[i].cell;
    HEAP_PUSH(history->states, history->count, state);
}

void history_doubt(struct history *history, const struct deeds *deeds)
{
    const struct state shown = history->states[history_last(history)];
    history_commit(history, deeds);
    HEAP_PUSH(history->states, history->count, shown);
}

void history_rewind(struct history *history, size_t index)
{
    while (history_last(history) > index) {
        const struct offshoot offshoot = {history->states[--history->count], index};
        HEAP_PUSH(history->dropped, history->dropped_count, offshoot);
    }
    history->returned = index;
}

bool history_find(const struct history *history, size_t floor, const struct state *seen,
                  const char *witness, size_t *index)
{
    for (size_t i = history->count; i-- > 0;) {
        if (!state_equal(&history->states[i], seen))
            continue;
        if (index != NULL)
            *index = i;
        return i >= floor ||
               verdict_fail("%s shows commit %zu, but %zu was promised", witness, i, floor);
    }
    const struct state *promised = &history->states[floor];
    const unsigned key = first_difference(promised, seen);
    return verdict_fail("%s shows no prefix of the commits: key %u has value %u, and had %u in "
                        "commit %zu of %zu",
                        witness, key, seen->cells[key].value, cell_value(promised->cells[key]),
                        floor, history_last(history));
}

bool history_allows(const struct history *history, size_t floor, unsigned key, struct cell cell)
{
    for (size_t i = floor; i < history->count; i++)
        if (cell_equal(history->states[i].cells[key], cell))
            return true;
    for (size_t i = 0; i < history->dropped_count; i++)
        if (history->dropped[i].after >= floor &&
            cell_equal(history->dropped[i].state.cells[key], cell))
            return true;
    return false;
}
