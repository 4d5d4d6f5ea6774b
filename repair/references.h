/* Checks that the tables of keys and the value tables agree, which neither can show by itself. */
#ifndef REPAIR_REFERENCES_H
#define REPAIR_REFERENCES_H

#include "version/manifest.h"

/* Looks up the value of every reference. Returns SKS_CORRUPT at the first that is missing, or that
 * has another size than its reference says. */
sks_status references_verify(struct directory *directory, const struct manifest *manifest);

#endif
