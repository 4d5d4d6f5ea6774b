/* put and delete. */
#include "command.h"
#include "commands/database.h"

static sks_status put_entry(sks_db *db, sks_slice key, sks_slice value, uint64_t ttl_ms)
{
    if (ttl_ms > 0)
        return sks_put_expiring(db, key, value, ttl_ms, SKS_SYNC);
    return sks_put(db, key, value, SKS_SYNC);
}

static outcome run_put(const arguments *given)
{
    sks_slice key = {0};
    sks_slice value = {0};
    outcome result = arguments_bytes(given, given->operands[1], "KEY", &key);
    if (result == DONE)
        result = arguments_bytes(given, given->operands[2], "VALUE", &value);
    if (result != DONE)
        return result;

    database target;
    result = database_open(given, given->operands[0], DATABASE_CREATE, &target);
    if (result == DONE)
        result = check(put_entry(target.db, key, value, given->ttl_ms));
    return database_close(&target, result);
}

static outcome delete_range(const arguments *given, sks_db *db)
{
    return check(sks_delete_range(db, &given->range, SKS_SYNC));
}

static outcome run_delete(const arguments *given)
{
    bool has_key = given->operand_count == 2;
    if (has_key == given->has_range)
        return arguments_refuse(given, "give either a key, or --from, --to or --prefix");
    if (given->has_range)
        return database_run(given, DATABASE_WRITE, delete_range);

    sks_slice key;
    outcome result = arguments_bytes(given, given->operands[1], "KEY", &key);
    if (result != DONE)
        return result;
    database target;
    result = database_open(given, given->operands[0], DATABASE_WRITE, &target);
    if (result == DONE)
        result = check(sks_delete(target.db, key, SKS_SYNC));
    return database_close(&target, result);
}

const command put_command = {
    .name = "put",
    .usage = "DB KEY VALUE [--ttl SECONDS]",
    .summary = "store a value under a key",
    .details = "Stores VALUE under KEY, and creates DB if it is missing.",
    .examples = {"skipstone put shop.db fruit:apple 0.50",
                 "skipstone put shop.db session:42 alice --ttl 3600",
                 "skipstone put shop.db --hex 00ff cafe"},
    .min_operands = 3,
    .max_operands = 3,
    .flags = FLAG(FLAG_TTL),
    .run = run_put,
};

const command delete_command = {
    .name = "delete",
    .usage = "DB KEY | RANGE",
    .summary = "delete a key or a range of keys",
    .details = "Deletes KEY, or every key in a range. It succeeds if they were not there.",
    .examples = {"skipstone delete shop.db fruit:apple",
                 "skipstone delete shop.db --prefix session:"},
    .min_operands = 1,
    .max_operands = 2,
    .flags = RANGE_FLAGS,
    .run = run_delete,
};
