/* Repair keeps each file that it could not use in full, so that nothing is lost for good. */
#ifndef REPAIR_ASIDE_H
#define REPAIR_ASIDE_H

#include "version/directory.h"

/* Links a file into the subdirectory "damaged", without touching what an earlier repair has put
 * there. A file that is missing is passed over. */
sks_status aside_keep(const struct directory *directory, const char *name);

#endif
