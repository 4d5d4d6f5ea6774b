#include "command.h"

#include "suggestion.h"

#include <string.h>

const command *const commands[] = {
    &put_command,     &get_command,     &delete_command,
    &scan_command,    &count_command,   &load_command,
    &dump_command,    &restore_command, &backup_command,
    &compact_command, &verify_command,  &repair_command,
    &stats_command,   &du_command,      &tail_command,
    &import_command,  &export_command,  NULL,
};

outcome command_find(const char *name, const command **found)
{
    suggestion search = {.typed = name};
    for (const command *const *each = commands; *each; each++) {
        if (strcmp((*each)->name, name) == 0) {
            *found = *each;
            return DONE;
        }
        suggestion_consider(&search, (*each)->name);
    }
    if (search.best)
        return report_bad_input("unknown command '%s'; did you mean '%s'?", name, search.best);
    return report_bad_input("unknown command '%s'; `skipstone --help` lists them", name);
}
