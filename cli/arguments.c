/* Parses the command line without getopt_long(), which would treat the value in `put DB KEY -5` as
 * a flag. Here a flag has two dashes. */
#include "arguments.h"

#include "command.h"
#include "suggestion.h"
#include "terminal/notation.h"

#include <ctype.h>
#include <string.h>

#define MIN_MEMTABLE_SIZE (UINT64_C(4) << 10U)
#define MAX_MEMTABLE_SIZE (UINT64_C(4) << 30U)
#define MAX_SECONDS (UINT64_C(1000) * 366 * 24 * 60 * 60)

bool read_decimal(const char **text, uint64_t *number)
{
    const char *start = *text;
    for (*number = 0; isdigit((unsigned char)**text); ++*text) {
        uint64_t digit = (uint64_t)(**text - '0');
        if (*number > (UINT64_MAX - digit) / 10)
            return false;
        *number = *number * 10 + digit;
    }
    return *text != start;
}

static bool parse_count(const char *text, uint64_t *count)
{
    return read_decimal(&text, count) && *text == '\0';
}

static bool parse_seconds(const char *text, uint64_t *ms)
{
    uint64_t seconds = 0;
    if (!read_decimal(&text, &seconds) || seconds > MAX_SECONDS)
        return false;
    *ms = seconds * 1000;
    if (*text == '.') {
        text++;
        for (uint64_t worth = 100; worth > 0 && isdigit((unsigned char)*text); worth /= 10)
            *ms += worth * (uint64_t)(*text++ - '0');
    }
    return *text == '\0';
}

static bool parse_memtable_size(const char *text, size_t *size)
{
    static const char units[] = {'K', 'M', 'G'};
    uint64_t bytes = 0;
    if (!read_decimal(&text, &bytes) || bytes > MAX_MEMTABLE_SIZE)
        return false;
    const char *unit = memchr(units, toupper((unsigned char)*text), sizeof units);
    if (unit) {
        bytes <<= 10U * (unsigned)(unit - units + 1);
        text += text[1] == 'i' ? 2 : 1;
    }
    if (toupper((unsigned char)*text) == 'B')
        text++;
    *size = (size_t)bytes;
    return *text == '\0' && *size >= MIN_MEMTABLE_SIZE && bytes <= MAX_MEMTABLE_SIZE;
}

outcome arguments_refuse(const arguments *given, const char *problem)
{
    return report_bad_input("%s\nusage: skipstone %s %s", problem, given->command->name,
                            given->command->usage);
}

outcome arguments_bytes(const arguments *given, char *word, const char *what, sks_slice *bytes)
{
    size_t size = strlen(word);
    const char *fault = given->hex ? notation_decode(NOTATION_HEX, word, &size) : NULL;
    *bytes = sks_bytes(word, size);
    return fault ? report_bad_input("%s %s", what, fault) : DONE;
}

static outcome decode_range(arguments *given)
{
    char *from = given->flag[FLAG_FROM];
    char *to = given->flag[FLAG_TO];
    char *prefix = given->flag[FLAG_PREFIX];
    given->has_range = from || to || prefix;
    if (prefix && (from || to))
        return arguments_refuse(given, "--prefix cannot be combined with --from or --to");
    if (prefix)
        return arguments_bytes(given, prefix, "--prefix", &given->range.prefix);
    outcome result = from ? arguments_bytes(given, from, "--from", &given->range.from) : DONE;
    if (result == DONE && to)
        result = arguments_bytes(given, to, "--to", &given->range.to);
    return result;
}

static outcome decode_flags(arguments *given)
{
    const char *limit = given->flag[FLAG_LIMIT];
    const char *depth = given->flag[FLAG_DEPTH];
    const char *ttl = given->flag[FLAG_TTL];
    const char *size = given->flag[FLAG_MEMTABLE_SIZE];
    const char *wait = given->flag[FLAG_WAIT];
    const char *comment = given->flag[FLAG_COMMENT];
    given->hex = given->flag[FLAG_HEX] != NULL;
    given->limit = UINT64_MAX;
    given->depth = 1;
    if (limit && !parse_count(limit, &given->limit))
        return report_bad_input("--limit takes a whole number, not '%s'", limit);
    if (depth && (!parse_count(depth, &given->depth) || given->depth == 0))
        return report_bad_input("--depth takes a whole number from 1 up, not '%s'", depth);
    if (ttl && (!parse_seconds(ttl, &given->ttl_ms) || given->ttl_ms == 0))
        return report_bad_input("--ttl takes seconds, from 0.001 up to 1000 years, not '%s'", ttl);
    if (size && !parse_memtable_size(size, &given->memtable_size))
        return report_bad_input("--memtable-size takes a size from 4K to 4G, not '%s'", size);
    if (wait && !parse_seconds(wait, &given->wait_ms))
        return report_bad_input("--wait takes seconds, such as 30 or 0.5, not '%s'", wait);
    if (comment && (strlen(comment) != 1 || !ispunct((unsigned char)comment[0])))
        return report_bad_input("--comment takes one ASCII sign, such as '#', not '%s'", comment);
    if (comment)
        given->comment = comment[0];
    return decode_range(given);
}

static unsigned accepted_flags(const arguments *given)
{
    return given->command ? given->command->flags | COMMON_FLAGS : ~0U;
}

/* The accepted flag that `name` was probably meant to be, or NULL. */
static const char *suggest_flag(const arguments *given, const char *name)
{
    suggestion search = {.typed = name};
    for (size_t id = 0; id < FLAG_COUNT; id++) {
        if (accepted_flags(given) & FLAG(id))
            suggestion_consider(&search, flags[id].name);
    }
    return search.best;
}

static outcome refuse_unknown_flag(const arguments *given, const char *name)
{
    const char *meant = suggest_flag(given, name);
    if (meant)
        return report_bad_input("unknown flag --%s; did you mean --%s?", name, meant);
    return report_bad_input("unknown flag --%s; an operand that begins with two dashes goes "
                            "after a lone --",
                            name);
}

static outcome refuse_surplus(const arguments *given)
{
    const char *meant = given->dashed ? suggest_flag(given, given->dashed + 1) : NULL;
    if (meant)
        return report_bad_input("unknown flag %s; did you mean --%s?", given->dashed, meant);
    return arguments_refuse(given, given->dashed ? "too many operands; a flag has two dashes"
                                                 : "too many operands; quote one that has spaces");
}

/* Takes the flag at `**word`, and moves `*word` on to its argument if that is the next word. */
static outcome take_flag(arguments *given, char ***word)
{
    char *name = **word + 2;
    char *argument = strchr(name, '=');
    if (argument)
        *argument++ = '\0';
    size_t id = 0;
    while (id < FLAG_COUNT && strcmp(flags[id].name, name) != 0)
        id++;
    if (id == FLAG_COUNT)
        return refuse_unknown_flag(given, name);
    if (!flags[id].argument) {
        given->flag[id] = name;
        return argument ? report_bad_input("--%s takes no argument", name) : DONE;
    }
    if (given->flag[id])
        return report_bad_input("--%s is given twice", name);
    given->flag[id] = argument ? argument : *++*word;
    return given->flag[id] ? DONE : report_bad_input("--%s needs %s", name, flags[id].argument);
}

static outcome take_word(arguments *given, char *word)
{
    /* After an operand, -h is a key or a value like any other. */
    if (given->operand_count == 0 &&
        (strcmp(word, "-h") == 0 || (!given->command && strcmp(word, "help") == 0))) {
        given->flag[FLAG_HELP] = word;
        return DONE;
    }
    if (!given->command)
        return command_find(word, &given->command);
    if (!given->dashed && word[0] == '-' && isalpha((unsigned char)word[1]))
        given->dashed = word;
    if (given->operand_count < MAX_OPERANDS)
        given->operands[given->operand_count] = word;
    given->operand_count++;
    return DONE;
}

static outcome check_against_command(const arguments *given)
{
    const command *chosen = given->command;
    for (size_t id = 0; id < FLAG_COUNT; id++) {
        if (given->flag[id] && !(accepted_flags(given) & FLAG(id)))
            return report_bad_input("%s does not take --%s\nusage: skipstone %s %s", chosen->name,
                                    flags[id].name, chosen->name, chosen->usage);
    }
    if (given->operand_count < chosen->min_operands)
        return arguments_refuse(given, "an operand is missing");
    if (given->operand_count > chosen->max_operands)
        return refuse_surplus(given);
    return DONE;
}

outcome arguments_parse(int argc, char **argv, arguments *given)
{
    *given = (arguments){0};
    outcome result = DONE;
    bool flags_ended = false;
    for (char **word = argv + 1; result == DONE && word < argv + argc; word++) {
        if (flags_ended || strncmp(*word, "--", 2) != 0)
            result = take_word(given, *word);
        else if ((*word)[2] == '\0')
            flags_ended = true;
        else
            result = take_flag(given, &word);
    }
    if (result != DONE || given->flag[FLAG_HELP] || given->flag[FLAG_VERSION])
        return result;
    if (!given->command)
        return report_bad_input("no command given; `skipstone --help` lists them\n"
                                "usage: skipstone COMMAND DB ...");
    result = check_against_command(given);
    return result == DONE ? decode_flags(given) : result;
}
