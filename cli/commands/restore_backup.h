#ifndef CLI_COMMANDS_RESTORE_BACKUP_H
#define CLI_COMMANDS_RESTORE_BACKUP_H

#include "arguments.h"

/* Carries out `restore DB BACKUP`, where BACKUP is a directory. */
outcome restore_backup(const arguments *given);

#endif
