/* du: the keys and the stored bytes under each prefix.
 *
 * A key's prefix runs up to and including its Nth separator, where N is the depth. If the key has
 * fewer separators, it runs to the last one, and is empty if there is none. So each key is counted
 * under exactly one prefix.
 *
 * The keys of a prefix need not be adjacent: "a", "b/1" and "c" have the prefixes "", "b/" and "".
 * But only longer prefixes can come between them. So one pass keeps a stack of open prefixes, each
 * an extension of the one below it, and prints a prefix once a key no longer begins with it. The
 * stack has at most N + 1 entries, however many prefixes there are.
 *
 * The bytes are estimated for each span, which is a run of adjacent keys with the same prefix.
 */
#include "command.h"
#include "commands/database.h"
#include "commands/walk.h"
#include "input/buffer.h"
#include "terminal/notation.h"
#include "terminal/output.h"
#include "terminal/progress.h"
#include "terminal/utf8.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    size_t prefix_size;
    uint64_t keys, bytes;
} tally;

typedef struct {
    const arguments *given;
    sks_db *db;
    sks_slice separator;
    tally *open; /* the stack; each prefix is the start of `last_key` */
    size_t open_count, open_capacity;
    sks_buffer first_key, last_key; /* of the current span */
    bool is_whole_prefix;           /* the span's prefix has N separators, so it is the only span */
} census;

static bool has_at(sks_slice key, size_t offset, sks_slice part)
{
    return key.size - offset >= part.size &&
           (part.size == 0 || memcmp((const char *)key.data + offset, part.data, part.size) == 0);
}

static size_t measure_prefix(const census *job, sks_slice key, bool *has_full_depth)
{
    const char *text = key.data;
    const char lead = *(const char *)job->separator.data;
    size_t size = 0;
    uint64_t depth = 0;
    for (size_t at = 0; at < key.size && depth < job->given->depth; at++) {
        if (text[at] == lead && has_at(key, at, job->separator)) {
            size = at + job->separator.size;
            depth++;
        }
    }
    *has_full_depth = depth == job->given->depth;
    return size;
}

static tally *innermost(const census *job)
{
    return &job->open[job->open_count - 1];
}

static sks_slice innermost_prefix(const census *job)
{
    return sks_bytes(job->last_key.data, innermost(job)->prefix_size);
}

static outcome remember_key(sks_buffer *copy, sks_slice key)
{
    copy->size = 0;
    return buffer_append(copy, key.data, key.size) ? DONE : report_no_memory();
}

/* A whole prefix includes the dead entries before its first live key and after its last. */
static outcome end_span(census *job)
{
    sks_range range = {.prefix = innermost_prefix(job)};
    if (!job->is_whole_prefix) {
        /* The least key after the last one has a zero byte appended. A key of the greatest size has
         * no room for that, and is left out of the estimate. */
        if (job->last_key.size < SKS_MAX_KEY_SIZE && !buffer_append(&job->last_key, "", 1))
            return report_no_memory();
        range = (sks_range){.from = sks_buffer_slice(&job->first_key),
                            .to = sks_buffer_slice(&job->last_key)};
    }
    uint64_t bytes = 0;
    const outcome result = check(sks_estimate(job->db, &range, &bytes, NULL));
    innermost(job)->bytes += bytes;
    return result;
}

static void print_and_close_innermost(census *job)
{
    const tally *sum = innermost(job);
    const bool hex = job->given->hex;
    if (job->given->flag[FLAG_JSON]) {
        output_text("{\"prefix\": ");
        (hex ? print_json_hex : print_json_text)(innermost_prefix(job));
        output_format(", \"keys\": %" PRIu64 ", \"bytes\": %" PRIu64 "}\n", sum->keys, sum->bytes);
    } else {
        output_format("%" PRIu64 "\t%" PRIu64 "\t", sum->bytes, sum->keys);
        (hex ? print_hex : print_escaped)(innermost_prefix(job));
        output_char('\n');
    }
    job->open_count--;
}

static outcome open_prefix(census *job, size_t prefix_size)
{
    if (job->open_count == job->open_capacity) {
        const size_t capacity = 2 * job->open_capacity + 1;
        tally *grown = realloc(job->open, capacity * sizeof *grown);
        if (!grown)
            return report_no_memory();
        job->open = grown;
        job->open_capacity = capacity;
    }
    job->open[job->open_count++] = (tally){.prefix_size = prefix_size};
    return DONE;
}

static outcome begin_span(census *job, sks_slice key, size_t prefix_size)
{
    outcome result = job->open_count > 0 ? end_span(job) : DONE;
    if (result != DONE)
        return result;
    while (job->open_count > 0 && !has_at(key, 0, innermost_prefix(job)))
        print_and_close_innermost(job);
    if (job->open_count == 0 || innermost(job)->prefix_size != prefix_size)
        result = open_prefix(job, prefix_size);
    if (result == DONE)
        result = remember_key(&job->first_key, key);
    return result == DONE ? output_status() : result;
}

static outcome count_key(void *context, const sks_iter *entry)
{
    census *job = context;
    const sks_slice key = sks_iter_key(entry);
    bool has_full_depth = false;
    const size_t prefix_size = measure_prefix(job, key, &has_full_depth);
    if (job->open_count == 0 || innermost(job)->prefix_size != prefix_size ||
        !has_at(key, 0, innermost_prefix(job))) {
        const outcome result = begin_span(job, key, prefix_size);
        if (result != DONE)
            return result;
        job->is_whole_prefix = has_full_depth;
    }
    innermost(job)->keys++;
    return remember_key(&job->last_key, key);
}

static outcome print_census(census *job)
{
    if (output_is_file())
        progress_begin("measuring");
    outcome result = walk_keys(job->given, job->db, count_key, job, NULL);
    if (result == DONE && job->open_count > 0)
        result = end_span(job);
    while (result == DONE && job->open_count > 0)
        print_and_close_innermost(job);
    free(job->open);
    sks_buffer_free(&job->first_key);
    sks_buffer_free(&job->last_key);
    return result;
}

static bool is_one_character(sks_slice text)
{
    return text.size == 1 ||
           (text.size > 1 && utf8_decode(text.data, text.size, NULL) == text.size);
}

static outcome parse_separator(const arguments *given, sks_slice *separator)
{
    char *word = given->flag[FLAG_SEPARATOR];
    *separator = sks_text(!word ? "/" : strcmp(word, "tab") == 0 ? "\t" : word);
    if (is_one_character(*separator))
        return DONE;
    const excerpt typed = excerpt_of(*separator, false);
    const notation form = given->hex ? NOTATION_HEX : NOTATION_ESCAPED;
    if (!notation_decode(form, word, &separator->size) && is_one_character(*separator))
        return DONE;
    return report_bad_input("--separator takes one character, 'tab' or a byte such as %s, not '%s'",
                            given->hex ? "00" : "'\\x00'", typed.text);
}

static outcome run_du(const arguments *given)
{
    census job = {.given = given};
    outcome result = parse_separator(given, &job.separator);
    if (result != DONE)
        return result;
    database source;
    result = database_open(given, given->operands[0], DATABASE_READ, &source);
    job.db = source.db;
    if (result == DONE)
        result = print_census(&job);
    return database_close(&source, result);
}

const command du_command = {
    .name = "du",
    .usage = "DB [--separator C] [--depth N] [--json]",
    .summary = "show the keys and the stored bytes under each prefix",
    .details = "Prints a line for each prefix: bytes, tab, keys, tab, prefix. The keys are\n"
               "exact, and the bytes are an estimate. A key's prefix ends with its Nth\n"
               "separator, or with its last if it has fewer, and is empty if it has none. The\n"
               "separator is / by default, and may be a byte such as '\\x00'.",
    .examples = {"skipstone du shop.db --separator : | sort -rn",
                 "skipstone du shop.db --depth 2 --json"},
    .min_operands = 1,
    .max_operands = 1,
    .flags = FLAG(FLAG_SEPARATOR) | FLAG(FLAG_DEPTH) | FLAG(FLAG_JSON),
    .run = run_du,
};
