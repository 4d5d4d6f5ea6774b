/* Makes the commit of one step through the public API. */
#ifndef TESTS_POWER_COMMIT_H
#define TESTS_POWER_COMMIT_H

#include "model.h"

/* `before` is what the database holds before the step. Any failure ends the program. */
void commit_step(sks_db *db, const struct step *step, const struct model *before);

#endif
