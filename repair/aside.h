/* Repair sets aside each file that it could not read completely, so that the user still has it. */
#ifndef REPAIR_ASIDE_H
#define REPAIR_ASIDE_H

#include "version/directory.h"

/* Links a file into the subdirectory "damaged", without touching what an earlier repair has put
 * there. A file that is missing is ignored. */
sks_status aside_keep(const struct directory *directory, const char *name);

#endif
