#ifndef CLI_HELP_H
#define CLI_HELP_H

#include "command.h"

/* Prints the help for one command, or the overview for NULL. */
void help_print(const command *topic);

#endif
