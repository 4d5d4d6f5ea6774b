/* get, scan and count. */
#include "command.h"
#include "commands/database.h"
#include "commands/walk.h"
#include "terminal/notation.h"
#include "terminal/output.h"
#include "terminal/progress.h"
#include "terminal/utf8.h"

#include <inttypes.h>
#include <string.h>

static outcome print_value(const arguments *given, sks_db *db, sks_slice key)
{
    sks_buffer value = {0};
    sks_status status = sks_get(db, key, &value);
    if (status == SKS_OK) {
        const bool raw = given->flag[FLAG_RAW] != NULL;
        (given->hex && !raw ? print_hex : print_verbatim)(sks_buffer_slice(&value));
        if (!raw)
            output_char('\n');
    }
    outcome result = status == SKS_NOT_FOUND ? KEY_NOT_FOUND : check(status);
    if (result == KEY_NOT_FOUND)
        report("%s: key '%s' not found", given->operands[0], excerpt_of(key, given->hex).text);
    sks_buffer_free(&value);
    return result;
}

static outcome run_get(const arguments *given)
{
    sks_slice key;
    outcome result = arguments_bytes(given, given->operands[1], "KEY", &key);
    if (result != DONE)
        return result;
    database source;
    result = database_open(given, given->operands[0], DATABASE_READ, &source);
    if (result == DONE)
        result = print_value(given, source.db, key);
    return database_close(&source, result);
}

typedef struct {
    void (*print)(sks_slice bytes);
    bool keys_only;
    bool guard_against_mark;
} listing;

/* `load` drops a U+FEFF at the start of its input as a byte-order mark. So if the key begins with
 * U+FEFF, this prints that character escaped. Returns the rest of the key. */
static sks_slice escape_leading_mark(sks_slice key)
{
    if (key.size < UTF8_MARK_SIZE || memcmp(key.data, UTF8_MARK, UTF8_MARK_SIZE) != 0)
        return key;
    output_text("\\xef\\xbb\\xbf");
    return sks_bytes((const char *)key.data + UTF8_MARK_SIZE, key.size - UTF8_MARK_SIZE);
}

static outcome print_entry(void *context, const sks_iter *entry)
{
    listing *style = context;
    sks_slice key = sks_iter_key(entry);
    style->print(style->guard_against_mark ? escape_leading_mark(key) : key);
    style->guard_against_mark = false;
    if (!style->keys_only) {
        output_char('\t');
        style->print(sks_iter_value(entry));
    }
    output_char('\n');
    return output_status();
}

static outcome print_object(void *context, const sks_iter *entry)
{
    const listing *style = context;
    output_text("{\"key\": ");
    style->print(sks_iter_key(entry));
    if (!style->keys_only) {
        output_text(", \"value\": ");
        style->print(sks_iter_value(entry));
    }
    if (sks_iter_expiry(entry) != 0)
        output_format(", \"expiry_ms\": %" PRIu64, sks_iter_expiry(entry));
    output_text("}\n");
    return output_status();
}

static outcome print_entries(const arguments *given, sks_db *db)
{
    listing style = {.print = given->hex ? print_hex : print_escaped,
                     .keys_only = given->flag[FLAG_KEYS] != NULL,
                     .guard_against_mark = !given->hex};
    if (output_is_file())
        progress_begin("scanning");
    if (given->flag[FLAG_JSON])
        style.print = given->hex ? print_json_hex : print_json_text;
    const entry_visitor print = given->flag[FLAG_JSON] ? print_object : print_entry;
    return style.keys_only ? walk_keys(given, db, print, &style, NULL)
                           : walk(given, db, print, &style, NULL);
}

static outcome run_scan(const arguments *given)
{
    return database_run(given, DATABASE_READ, print_entries);
}

static outcome print_count(const arguments *given, sks_db *db)
{
    uint64_t count = 0;
    progress_begin("counting");
    outcome result = walk_keys(given, db, NULL, NULL, &count);
    if (result == DONE)
        output_format("%" PRIu64 "\n", count);
    return result;
}

static outcome run_count(const arguments *given)
{
    return database_run(given, DATABASE_READ, print_count);
}

const command get_command = {
    .name = "get",
    .usage = "DB KEY [--raw]",
    .summary = "print the value of a key",
    .details = "Prints the value as it is, and a newline. On a terminal it escapes control\n"
               "characters. Exits with 1 if KEY is not there.",
    .examples = {"skipstone get shop.db fruit:apple",
                 "skipstone get shop.db fruit:apple --raw > price.txt",
                 "skipstone get shop.db --hex 66727569743a6170706c65"},
    .min_operands = 2,
    .max_operands = 2,
    .flags = FLAG(FLAG_RAW),
    .run = run_get,
};

const command scan_command = {
    .name = "scan",
    .usage = "DB [RANGE] [--reverse] [--limit N] [--keys] [--json]",
    .summary = "print entries in key order",
    .details = "Prints a line for each entry: key, tab, value. It escapes \\t, \\n, \\r and \\\\,\n"
               "and as \\xNN other control bytes and bytes that are not UTF-8. With --json,\n"
               "a key or a value that is not UTF-8 is an object such as {\"hex\": \"00ff\"}.",
    .examples = {"skipstone scan shop.db --prefix fruit:",
                 "skipstone scan shop.db --from fruit:b --to fruit:m --keys",
                 "skipstone scan shop.db --reverse --limit 10 --json"},
    .min_operands = 1,
    .max_operands = 1,
    .flags =
        RANGE_FLAGS | FLAG(FLAG_REVERSE) | FLAG(FLAG_LIMIT) | FLAG(FLAG_KEYS) | FLAG(FLAG_JSON),
    .run = run_scan,
};

const command count_command = {
    .name = "count",
    .usage = "DB [RANGE]",
    .summary = "print the number of keys",
    .details = "Prints the exact number of keys, which takes a scan of the keys.",
    .examples = {"skipstone count shop.db", "skipstone count shop.db --prefix fruit:"},
    .min_operands = 1,
    .max_operands = 1,
    .flags = RANGE_FLAGS,
    .run = run_count,
};
