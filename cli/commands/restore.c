/* restore: reads the text format of mdb_dump and db_dump.
 *
 *     VERSION=3
 *     format=bytevalue      or print; other NAME=VALUE lines describe the source
 *     HEADER=END
 *      6b6579               a space and a key
 *      76616c7565           a space and its value, and so on
 *     DATA=END
 */
#include "command.h"
#include "commands/intake.h"
#include "commands/restore_backup.h"
#include "input/buffer.h"
#include "input/input.h"
#include "terminal/progress.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

typedef struct {
    notation form;
    bool numbers_records, has_keys;
} dump_header;

static bool begins_with(const input_line *line, const char *start)
{
    return line->size >= strlen(start) && memcmp(line->text, start, strlen(start)) == 0;
}

static bool is(const input_line *line, const char *text)
{
    return line->size == strlen(text) && begins_with(line, text);
}

/* Only the last line, DATA=END, may lack an ending. */
static outcome next_line(input *from, input_line *line)
{
    outcome result = input_next(from, line);
    if (result != DONE || line->ending_size > 0 || is(line, "DATA=END"))
        return result;
    return input_refuse(from, from->line_number + !line->text,
                        "the dump was cut short: it ends without DATA=END");
}

static outcome read_setting(const input *from, const input_line *line, dump_header *header)
{
    const char *problem = NULL;
    if (is(line, "format=print"))
        header->form = NOTATION_DUMP_PRINT;
    else if (is(line, "type=recno") || is(line, "type=queue") || is(line, "type=heap"))
        header->numbers_records = true;
    else if (is(line, "keys=1"))
        header->has_keys = true;
    else if (is(line, "duplicates=1") || is(line, "dupsort=1"))
        problem = "allows a key several values, and a Skipstone key has one";
    else if (begins_with(line, "format=") && !is(line, "format=bytevalue"))
        problem = "is neither format=bytevalue nor format=print";
    else if (!memchr(line->text, '=', line->size) || is(line, "DATA=END"))
        problem = "comes before HEADER=END";
    if (!problem)
        return DONE;
    return input_refuse(from, from->line_number, "'%s' %s",
                        excerpt_of(sks_bytes(line->text, line->size), false).text, problem);
}

static outcome read_header(input *from, dump_header *header)
{
    *header = (dump_header){.form = NOTATION_HEX};
    from->shape.kind = LINE_HEADER;
    input_line line;
    outcome result = input_next(from, &line);
    if (result == DONE && !is(&line, "VERSION=3"))
        return input_refuse(from, 1,
                            "a dump begins with VERSION=3; `skipstone load` reads CSV and what "
                            "scan prints");
    while (result == DONE) {
        result = next_line(from, &line);
        if (result != DONE || is(&line, "HEADER=END"))
            break;
        result = read_setting(from, &line, header);
    }
    if (result == DONE && header->numbers_records && !header->has_keys)
        return input_refuse(from, from->line_number,
                            "the dump has values without keys; make it with db_dump -k");
    return result;
}

static outcome decode_line(const input *from, const input_line *line, field_role role,
                           notation form, sks_slice *bytes)
{
    if (!begins_with(line, " "))
        return input_refuse(from, from->line_number, "expected a space and %s",
                            role == FIELD_KEY ? "a key, or DATA=END" : "the last key's value");
    size_t size = line->size - 1;
    outcome result = input_decode(from, from->line_number, role, form, line->text + 1, &size);
    *bytes = sks_bytes(line->text + 1, size);
    return result;
}

/* `line` holds the key, which must be copied to outlive the reading of the value. */
static outcome read_entry(input *from, input_line *line, notation form, sks_buffer *key,
                          intake *into)
{
    sks_slice bytes = {0};
    key->size = 0;
    outcome result = decode_line(from, line, FIELD_KEY, form, &bytes);
    if (result == DONE && !buffer_append(key, bytes.data, bytes.size))
        result = report_no_memory();
    from->shape.kind = LINE_ANY;
    if (result == DONE)
        result = next_line(from, line);
    if (result == DONE)
        result = decode_line(from, line, FIELD_VALUE, form, &bytes);
    return result == DONE ? intake_put(into, sks_buffer_slice(key), bytes) : result;
}

static outcome read_entries(input *from, notation form, intake *into)
{
    sks_buffer key = {0};
    outcome result = DONE;
    while (result == DONE) {
        input_line line;
        from->shape.kind = LINE_KEY;
        result = next_line(from, &line);
        if (result != DONE || is(&line, "DATA=END"))
            break;
        result = read_entry(from, &line, form, &key, into);
    }
    sks_buffer_free(&key);
    return result;
}

static outcome expect_end(input *from)
{
    for (;;) {
        input_line line;
        outcome result = input_next(from, &line);
        if (result != DONE || !line.text)
            return result;
        if (begins_with(&line, "VERSION="))
            return input_refuse(from, from->line_number,
                                "a second database begins; dump one at a time, with -s NAME");
        if (line.size > 0)
            return input_refuse(from, from->line_number, "text follows DATA=END");
    }
}

static outcome restore(const arguments *given, input *from)
{
    intake into;
    dump_header header;
    outcome result = intake_begin(given, given->operands[0], &into);
    if (!isatty(from->source.fd))
        progress_begin("restoring");
    if (result == DONE)
        result = read_header(from, &header);
    if (result == DONE)
        result = read_entries(from, header.form, &into);
    if (result == DONE)
        result = expect_end(from);
    result = intake_finish(&into, result);
    if (result == DONE)
        intake_report(&into, "restored", "key");
    return result;
}

/* A file followed by a directory is DB and FILE in the wrong order, which input_open() explains. */
static bool names_backup(const arguments *given)
{
    const char *source = given->operands[1];
    struct stat file;
    return strcmp(source, "-") != 0 && stat(source, &file) == 0 && S_ISDIR(file.st_mode) &&
           (stat(given->operands[0], &file) != 0 || S_ISDIR(file.st_mode));
}

static outcome run_restore(const arguments *given)
{
    if (names_backup(given))
        return restore_backup(given);
    input from;
    outcome result = input_open(&from, given->operands[1], NULL);
    from.is_dump = true;
    from.remedy = "a dump is plain text, so unpack a compressed one first; unpack a backup's "
                  "archive with `tar -x`, into an empty directory";
    if (result == DONE)
        result = restore(given, &from);
    input_close(&from);
    return result;
}

const command restore_command = {
    .name = "restore",
    .usage = "DB FILE\n"
             "       skipstone restore DB BACKUP",
    .summary = "copy a backup, or load what dump, mdb_dump or db_dump printed",
    .details = "Loads all of a dump or none of it, and creates DB if it is missing. FILE - is\n"
               "standard input. A dump that was cut short is refused.\n"
               "Given a directory that backup made, it copies that to DB, a new or empty\n"
               "directory. BACKUP is only read, and shares no file with DB.",
    .examples = {"skipstone restore copy.db shop.dump",
                 "skipstone restore recovered.db shop-sunday.db",
                 "mdb_dump -n shop.mdb | skipstone restore from-lmdb.db -"},
    .min_operands = 2,
    .max_operands = 2,
    .flags = FLAG(FLAG_WAIT),
    .run = run_restore,
};
