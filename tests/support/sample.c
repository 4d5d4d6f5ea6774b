#include "tests/support/sample.h"

#include "tests/support/workload.h"

enum { ROUNDS = 3, VALUE_SIZE = 24 };
enum action { LEAVE, PUT, DELETE, DELETE_IN_RANGE };

static unsigned range_start(const struct sample *sample)
{
    return sample->keys / 2;
}

static unsigned range_end(const struct sample *sample)
{
    return sample->keys / 2 + sample->keys / 10;
}

static enum action action_of(const struct sample *sample, unsigned round, unsigned key)
{
    if (round == 0)
        return PUT;
    if (round == 1 && key >= range_start(sample) && key < range_end(sample))
        return DELETE_IN_RANGE;
    if (key % (round == 1 ? 13 : 11) == round)
        return DELETE;
    return key % (round == 1 ? 3 : 7) == 0 ? PUT : LEAVE;
}

static sks_slice value_of(sks_buffer *storage, unsigned round, unsigned key)
{
    return noise(storage, key * ROUNDS + round, VALUE_SIZE);
}

/* The round whose value the key has in the end, or ROUNDS if it is deleted. */
static unsigned final_round(const struct sample *sample, unsigned key)
{
    unsigned round = ROUNDS - 1;
    while (action_of(sample, round, key) == LEAVE)
        round--;
    return action_of(sample, round, key) == PUT ? round : ROUNDS;
}

/* The round that wrote this value. */
static unsigned round_of(unsigned key, sks_slice value)
{
    sks_buffer storage = {0};
    unsigned round = 0;
    while (round < ROUNDS && !same(value, value_of(&storage, round, key)))
        round++;
    sks_buffer_free(&storage);
    EXPECT(round < ROUNDS, "key %u has a value that it was never given", key);
    return round;
}

static void write_round(const struct sample *sample, sks_db *db, unsigned round)
{
    sks_buffer storage = {0};
    for (unsigned key = 0; key < sample->keys; key++) {
        const enum action action = action_of(sample, round, key);
        if (action == PUT)
            OK(sks_put(db, key_of(key), value_of(&storage, round, key), 0));
        else if (action == DELETE)
            OK(sks_delete(db, key_of(key), 0));
        else if (action == DELETE_IN_RANGE && key == range_start(sample))
            OK(sks_delete_range(
                db, &(sks_range){.from = key_of(key), .to = key_of(range_end(sample))}, 0));
    }
    sks_buffer_free(&storage);
}

struct sample sample_create(unsigned keys)
{
    struct sample sample = {.keys = keys};
    take_control();
    sks_db *db = open_db(NULL);
    for (unsigned round = 0; round < ROUNDS; round++) {
        if (round > 0)
            OK(sks_flush(db));
        write_round(&sample, db, round);
    }
    assert_int_equal(stats_of(db).range_deletes, 1);
    OK(sks_close(db));
    sample.image = image_take();
    assert_int_equal(sample.image.count, 7); /* with the lock, the manifest and its copy */
    memcpy(sample.old_table, image_name(&sample.image, ".table", 0), FILE_NAME_SIZE);
    memcpy(sample.new_table, image_name(&sample.image, ".table", 1), FILE_NAME_SIZE);
    memcpy(sample.range_table, image_name(&sample.image, ".table", 2), FILE_NAME_SIZE);
    memcpy(sample.log, image_name(&sample.image, ".wal", 0), FILE_NAME_SIZE);
    return sample;
}

static sks_status get_round(sks_db *db, unsigned key, unsigned *round)
{
    sks_buffer value = {0};
    const sks_status status = sks_get(db, key_of(key), &value);
    *round = status == SKS_OK ? round_of(key, sks_buffer_slice(&value)) : ROUNDS;
    sks_buffer_free(&value);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

bool sample_key_is_right(const struct sample *sample, sks_db *db, unsigned key)
{
    unsigned round;
    OK(get_round(db, key, &round));
    return round == final_round(sample, key);
}

static bool is_refusal(sks_status status, const char *file)
{
    if (status == SKS_OK)
        return false;
    EXPECT_STATUS(status, SKS_CORRUPT);
    EXPECT_MESSAGE(file);
    return true;
}

static sks_status scan(const struct sample *sample, sks_iter *iter, bool backward)
{
    sks_status (*const step)(sks_iter *) = backward ? sks_iter_prev : sks_iter_next;
    for (unsigned i = 0; i < sample->keys; i++) {
        const unsigned key = backward ? sample->keys - 1 - i : i;
        if (final_round(sample, key) == ROUNDS)
            continue;
        const sks_status status = step(iter);
        if (status != SKS_OK)
            return status;
        EXPECT(same(sks_iter_key(iter), key_of(key)), "the scan does not come to key %u", key);
        assert_int_equal(round_of(key, sks_iter_value(iter)), final_round(sample, key));
    }
    const sks_status status = step(iter);
    EXPECT(status != SKS_OK, "the scan goes on past the last key");
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

bool sample_read(const struct sample *sample, sks_db *db, const char *file)
{
    bool refused = false;
    for (unsigned key = 0; key < sample->keys; key++) {
        unsigned round;
        if (is_refusal(get_round(db, key, &round), file))
            refused = true;
        else
            EXPECT(round == final_round(sample, key), "a get of key %u is wrong", key);
    }
    for (int backward = 0; backward <= 1; backward++) {
        sks_iter *iter;
        OK(sks_iter_create(db, NULL, &iter));
        refused |= is_refusal(scan(sample, iter, backward), file);
        sks_iter_destroy(iter);
    }
    return !refused;
}

void sample_expect_whole(const struct sample *sample)
{
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
    sks_db *db = open_db(NULL);
    EXPECT(sample_read(sample, db, ""), "%s", sks_error_message());
    OK(sks_close(db));
}
