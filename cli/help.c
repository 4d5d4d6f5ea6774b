#include "help.h"

#include "terminal/output.h"

#include <string.h>

enum { FLAG_COLUMN_WIDTH = 19 };

static void print_flags(unsigned chosen)
{
    output_text("\nFlags, before or after the operands:\n");
    for (size_t id = 0; id < FLAG_COUNT; id++) {
        const flag *each = &flags[id];
        if (chosen & FLAG(id))
            output_format("  --%s %-*s%s\n", each->name,
                          FLAG_COLUMN_WIDTH - (int)strlen(each->name),
                          each->argument ? each->argument : "", each->meaning);
    }
}

static void print_overview(void)
{
    output_text("usage: skipstone COMMAND DB ...\n\n"
                "Works on a Skipstone database: a directory of keys and values, in key order.\n\n"
                "Commands:\n");
    for (const command *const *each = commands; *each; each++)
        output_format("  %-16s%s\n", (*each)->name, (*each)->summary);
    print_flags(COMMON_FLAGS);
    output_text("\nExamples:\n"
                "  skipstone put shop.db fruit:apple 0.50\n"
                "  skipstone scan shop.db --prefix fruit:\n"
                "  skipstone load --help\n\n"
                "Exit status: 0 done, 1 key not found, 2 wrong usage or input, 3 database error.\n"
                "Each command has its own --help, and `man skipstone` is the reference.\n");
}

void help_print(const command *topic)
{
    if (!topic) {
        print_overview();
        return;
    }
    output_format("usage: skipstone %s %s\n\n%s\n", topic->name, topic->usage, topic->details);
    print_flags(topic->flags | COMMON_FLAGS);
    output_text("\nExamples:\n");
    for (size_t i = 0; i < MAX_EXAMPLES && topic->examples[i]; i++)
        output_format("  %s\n", topic->examples[i]);
}
