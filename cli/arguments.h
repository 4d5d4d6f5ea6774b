/* The command line, checked before any file is touched. */
#ifndef CLI_ARGUMENTS_H
#define CLI_ARGUMENTS_H

#include "flags.h"
#include "terminal/report.h"

enum { MAX_OPERANDS = 3 };

/* The strings are those of `argv`. */
typedef struct {
    const struct command *command; /* NULL if none was named */
    char *operands[MAX_OPERANDS];
    size_t operand_count;
    const char *dashed;     /* the first operand that looks like a flag with one dash, or NULL */
    char *flag[FLAG_COUNT]; /* each flag's argument; NULL only for a flag that was not given */

    /* What the flags say, decoded. */
    bool hex, has_range;
    sks_range range;
    uint64_t limit;  /* UINT64_MAX if there is none */
    uint64_t depth;  /* 1 if there is none */
    uint64_t ttl_ms; /* 0 if there is none */
    uint64_t wait_ms;
    size_t memtable_size;
    char comment; /* 0 if there is none */
} arguments;

/* With --help or --version, operands and the arguments of flags are left unchecked. */
outcome arguments_parse(int argc, char **argv, arguments *given);

/* Sets `bytes` to the bytes that `word` stands for. `what` names the word in an error message. With
 * --hex the word is decoded in place, so call this only once for each word. */
outcome arguments_bytes(const arguments *given, char *word, const char *what, sks_slice *bytes);

/* Reports `problem` and the command's usage. */
outcome arguments_refuse(const arguments *given, const char *problem);

/* Parses the decimal digits at `*text` and moves past them. Returns false if there are no digits or
 * the number overflows. */
bool read_decimal(const char **text, uint64_t *number);

#endif
