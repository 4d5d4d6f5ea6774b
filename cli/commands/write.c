/* put and delete. */
#include "command.h"
#include "commands/database.h"
#include "input/decoder.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

static sks_status put_entry(sks_db *db, sks_slice key, sks_slice value, uint64_t ttl_ms)
{
    if (ttl_ms > 0)
        return sks_put_expiring(db, key, value, ttl_ms, SKS_SYNC);
    return sks_put(db, key, value, SKS_SYNC);
}

static outcome put(const arguments *given, sks_slice key, sks_slice value)
{
    database target;
    outcome result = database_open(given, given->operands[0], DATABASE_CREATE, &target);
    if (result == DONE)
        result = check(put_entry(target.db, key, value, given->ttl_ms));
    return database_close(&target, result);
}

static outcome run_put(const arguments *given)
{
    const char *file = given->flag[FLAG_FILE];
    if (given->operand_count != (file ? 2 : 3))
        return arguments_refuse(given,
                                file ? "give either VALUE or --file" : "an operand is missing");
    sks_slice key = {0};
    sks_slice value = {0};
    sks_buffer content = {0};
    outcome result = arguments_bytes(given, given->operands[1], "KEY", &key);
    if (result == DONE)
        result = file ? read_value_file(file, &content)
                      : arguments_bytes(given, given->operands[2], "VALUE", &value);
    if (result == DONE)
        result = put(given, key, file ? sks_buffer_slice(&content) : value);
    sks_buffer_free(&content);
    return result;
}

static outcome delete_range(const arguments *given, sks_db *db)
{
    const sks_range all = {.prefix = sks_text("")};
    return check(sks_delete_range(db, given->has_range ? &given->range : &all, SKS_SYNC));
}

static bool user_agrees(void)
{
    char answer[16];
    return fgets(answer, sizeof answer, stdin) &&
           (strcasecmp(answer, "y\n") == 0 || strcasecmp(answer, "yes\n") == 0);
}

/* An empty bound usually comes from a shell variable that was not set. */
static outcome delete_unbounded_range(const arguments *given)
{
    const char *path = given->operands[0];
    const char *bound = given->flag[FLAG_PREFIX] ? "--prefix" : "--from";
    const bool asks = isatty(STDIN_FILENO) && isatty(STDERR_FILENO);
    if (asks) {
        report("%s: %s is empty; delete every key? [y/N]", path, bound);
        if (!user_agrees())
            return report_bad_input("nothing was deleted; --all deletes every key unasked");
    }
    outcome result = database_run(given, DATABASE_WRITE, delete_range);
    if (result == DONE && !asks)
        report("%s: warning: %s is empty, so every key was deleted; if you mean that, give --all",
               path, bound);
    return result;
}

static outcome run_delete(const arguments *given)
{
    const bool has_key = given->operand_count == 2;
    const sks_range *range = &given->range;
    if (has_key + given->has_range + (given->flag[FLAG_ALL] != NULL) != 1)
        return arguments_refuse(given, "give either a key, or --from, --to or --prefix, or --all");
    if (given->has_range && range->prefix.size + range->from.size == 0 && !given->flag[FLAG_TO])
        return delete_unbounded_range(given);
    if (!has_key)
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
    .usage = "DB KEY VALUE [--ttl SECONDS]\n"
             "       skipstone put DB KEY --file FILE [--ttl SECONDS]",
    .summary = "store a value under a key",
    .details = "Stores VALUE under KEY, and creates DB if it is missing.",
    .examples = {"skipstone put shop.db fruit:apple 0.50",
                 "skipstone put shop.db session:42 alice --ttl 3600",
                 "skipstone put shop.db --hex 00ff cafe",
                 "skipstone put shop.db prices --file prices.csv --wait 10"},
    .min_operands = 2,
    .max_operands = 3,
    .flags = FLAG(FLAG_TTL) | FLAG(FLAG_FILE) | FLAG(FLAG_WAIT),
    .run = run_put,
};

const command delete_command = {
    .name = "delete",
    .usage = "DB KEY | RANGE | --all",
    .summary = "delete a key or a range of keys",
    .details = "Deletes KEY, or every key in a range. It succeeds if they were not there.",
    .examples = {"skipstone delete shop.db fruit:apple",
                 "skipstone delete shop.db --prefix session:"},
    .min_operands = 1,
    .max_operands = 2,
    .flags = RANGE_FLAGS | FLAG(FLAG_ALL) | FLAG(FLAG_WAIT),
    .run = run_delete,
};
