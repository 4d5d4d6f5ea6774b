#ifndef CLI_COMMANDS_BACKUP_TAR_H
#define CLI_COMMANDS_BACKUP_TAR_H

#include "arguments.h"

/* Carries out `backup DB --tar FILE`. */
outcome backup_tar(const arguments *given);

#endif
