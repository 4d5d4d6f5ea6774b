/* The public calls that write. */
#include <stdio.h>
#include <stdlib.h>

#include "db/batch.h"
#include "db/bounds.h"
#include "db/update.h"

/* A single write up to this size is encoded on the stack. */
enum { STACK_WRITE_SIZE = 2 << 10 };

static sks_status check_flags_and_handle(const sks_db *db, unsigned flags)
{
    TRY(flags_check(flags, WRITE_FLAGS));
    return handle_check_writable(db);
}

/* `is_copy` says that the writes are the library's own copy, which is not read again. */
static sks_status submit(sks_db *db, sks_slice writes, bool is_copy, unsigned flags)
{
    struct memtable_batch batch;
    /* The library encoded these writes, so they are well formed. */
    memtable_measure(&batch, handle_order(db), writes);
    if (batch.has_prefix)
        TRY(bounds_check_prefix(handle_order(db)));
    batch.is_disposable = is_copy && writes.size >= DISPOSABLE_SIZE && db->kind == HANDLE_DATABASE;
    return db->kind == HANDLE_DATABASE
               ? commit_write(&db->engine->commit, &batch, flags)
               : transaction_write(&db->transaction, handle_order(db), &batch, flags);
}

static sks_status submit_one(sks_db *db, const struct write *write, unsigned flags)
{
    TRY(check_flags_and_handle(db, flags));
    uint8_t stack[STACK_WRITE_SIZE];
    const size_t size = write_size(write);
    uint8_t *bytes = size <= sizeof stack ? stack : malloc(size);
    if (bytes == NULL)
        return fail_memory();
    write_store(bytes, write);
    const sks_status status = submit(db, slice_of(bytes, size), true, flags);
    if (bytes != stack)
        free(bytes);
    return status;
}

sks_status sks_put(sks_db *db, sks_slice key, sks_slice value, unsigned flags)
{
    REQUIRE(db);
    struct write write;
    TRY(write_of_put(&write, key, value));
    return submit_one(db, &write, flags);
}

sks_status sks_put_expiring(sks_db *db, sks_slice key, sks_slice value, uint64_t ttl_ms,
                            unsigned flags)
{
    REQUIRE(db);
    struct write write;
    TRY(write_of_expiring(&write, key, value, ttl_ms));
    return submit_one(db, &write, flags);
}

sks_status sks_delete(sks_db *db, sks_slice key, unsigned flags)
{
    REQUIRE(db);
    struct write write;
    TRY(write_of_delete(&write, key));
    return submit_one(db, &write, flags);
}

sks_status sks_delete_range(sks_db *db, const sks_range *range, unsigned flags)
{
    REQUIRE(db);
    REQUIRE(range);
    struct write write;
    TRY(write_of_range(&write, range));
    return submit_one(db, &write, flags);
}

sks_status sks_write(sks_db *db, const sks_batch *batch, unsigned flags)
{
    REQUIRE(db);
    REQUIRE(batch);
    TRY(check_flags_and_handle(db, flags));
    return submit(db, buffer_slice(&batch->writes), false, flags);
}

sks_status sks_apply(sks_db *db, const sks_batch *batch, const sks_position *position,
                     unsigned flags)
{
    REQUIRE(db);
    REQUIRE(batch);
    REQUIRE(position);
    TRY(flags_check(flags, WRITE_FLAGS));
    TRY(handle_check_database(db, true));
    sks_buffer commit = {0};
    TRY(buffer_resize(&commit, POSITION_SIZE + batch->writes.size));
    slice_copy(position_store(store_varint(commit.data, POSITION_TAG), position),
               buffer_slice(&batch->writes));
    const sks_status status = submit(db, buffer_slice(&commit), true, flags);
    sks_buffer_free(&commit);
    return status;
}

sks_status sks_sync(sks_db *db)
{
    REQUIRE(db);
    TRY(handle_check_database(db, true));
    return commit_sync(&db->engine->commit);
}

struct swap {
    const sks_slice *expected; /* NULL means that the key must be absent. */
    struct write write;
};

static sks_status decide_swap(void *context, const sks_slice *value, uint64_t expiry_ms,
                              struct write *write)
{
    (void)expiry_ms;
    const struct swap *swap = context;
    *write = swap->write;
    const bool matches = value != NULL && swap->expected != NULL
                             ? slice_equal(*value, *swap->expected)
                             : value == NULL && swap->expected == NULL;
    return matches ? SKS_OK : SKS_CONFLICT;
}

sks_status sks_compare_and_swap(sks_db *db, sks_slice key, const sks_slice *expected,
                                const sks_slice *desired, unsigned flags)
{
    REQUIRE(db);
    struct swap swap = {.expected = expected};
    TRY(desired != NULL ? write_of_put(&swap.write, key, *desired)
                        : write_of_delete(&swap.write, key));
    if (expected != NULL)
        TRY(value_check(*expected));
    TRY(check_flags_and_handle(db, flags));
    return update_run(
        &(struct update){db, key, flags, decide_swap, &swap, .needs_no_value = expected == NULL});
}

struct addition {
    sks_slice key;
    int64_t amount, sum;
    char text[sizeof "-9223372036854775808"];
};

/* The digits are summed with the number's own sign, so that the lowest number fits too. */
static bool parse_counter(sks_slice text, int64_t *number)
{
    const bool is_negative = text.size > 0 && slice_bytes(text)[0] == '-';
    *number = 0;
    for (size_t i = is_negative; i < text.size; i++) {
        const int digit = slice_bytes(text)[i] - '0';
        if (digit < 0 || digit > 9 || __builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, is_negative ? -digit : digit, number))
            return false;
    }
    return text.size > is_negative;
}

static sks_status decide_sum(void *context, const sks_slice *value, uint64_t expiry_ms,
                             struct write *write)
{
    struct addition *addition = context;
    int64_t number = 0;
    if (value != NULL && !parse_counter(*value, &number))
        return FAIL(SKS_INVALID, "cannot add to a value that is not a decimal integer of 64 bits");
    if (__builtin_add_overflow(number, addition->amount, &addition->sum))
        return FAIL(SKS_INVALID, "adding %" PRId64 " to %" PRId64 " would overflow 64 bits",
                    addition->amount, number);
    (void)snprintf(addition->text, sizeof addition->text, "%" PRId64, addition->sum);
    return write_of_put_until(write, addition->key, sks_text(addition->text), expiry_ms);
}

sks_status sks_add(sks_db *db, sks_slice key, int64_t amount, int64_t *sum, unsigned flags)
{
    REQUIRE(db);
    TRY(key_check(key));
    TRY(check_flags_and_handle(db, flags));
    struct addition addition = {key, .amount = amount};
    TRY(update_run(&(struct update){db, key, flags, decide_sum, .context = &addition}));
    if (sum != NULL)
        *sum = addition.sum;
    return SKS_OK;
}
