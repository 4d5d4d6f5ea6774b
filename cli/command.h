/* The commands. Each is defined, with its help, in the file that carries it out. */
#ifndef CLI_COMMAND_H
#define CLI_COMMAND_H

#include "arguments.h"

enum { MAX_EXAMPLES = 4 };

typedef struct command {
    const char *name;
    const char *usage; /* what follows the name */
    const char *summary;
    const char *details;
    const char *examples[MAX_EXAMPLES]; /* shell commands; the tests run them */
    size_t min_operands, max_operands;
    unsigned flags; /* besides COMMON_FLAGS */
    outcome (*run)(const arguments *given);
} command;

extern const command put_command, get_command, delete_command, scan_command, count_command;
extern const command load_command, compact_command, stats_command, du_command, tail_command;
extern const command verify_command, repair_command;
extern const command backup_command;
extern const command dump_command, restore_command, import_command, export_command;

/* In the order of the help, ending with NULL. */
extern const command *const commands[];

/* Finds a command by name, or reports that there is none and suggests one. */
outcome command_find(const char *name, const command **found);

#endif
