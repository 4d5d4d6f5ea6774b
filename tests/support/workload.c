#include "tests/support/workload.h"

#include "base/bytes.h"

sks_slice key_of(uint64_t number)
{
    return text("key%08" PRIu64, number);
}

sks_slice noise(sks_buffer *value, uint64_t seed, size_t size)
{
    OK(buffer_resize(value, round_up(size, 8)));
    uint64_t state = (seed + 1) * UINT64_C(0x9e3779b97f4a7c15);
    for (size_t at = 0; at < size; at += 8) {
        state = (state ^ state >> 29) * UINT64_C(0xbf58476d1ce4e5b9) + 1;
        memcpy((uint8_t *)value->data + at, &state, 8);
    }
    return slice_of(value->data, size);
}

void put_entries(sks_db *db, uint64_t from, uint64_t to, size_t value_size)
{
    sks_buffer value = {0};
    for (uint64_t i = from; i < to; i++)
        OK(sks_put(db, key_of(i), noise(&value, i, value_size), 0));
    sks_buffer_free(&value);
}

void delete_entries(sks_db *db, uint64_t from, uint64_t to)
{
    for (uint64_t i = from; i < to; i++)
        OK(sks_delete(db, key_of(i), 0));
}

void expect_entries(sks_db *db, uint64_t from, uint64_t to, size_t value_size)
{
    sks_buffer value = {0};
    sks_buffer found = {0};
    for (uint64_t i = from; i < to; i++) {
        OK(sks_get(db, key_of(i), &found));
        EXPECT(same(buffer_slice(&found), noise(&value, i, value_size)),
               "entry %" PRIu64 " has a wrong value", i);
    }
    sks_buffer_free(&value);
    sks_buffer_free(&found);
}

void idle(sks_db *db, int64_t ms)
{
    for (; ms > 0; ms -= TICK_MS) {
        advance_clock(TICK_MS);
        run_background_jobs(db);
    }
}
