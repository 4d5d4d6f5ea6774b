/* A clock that the test drives, with the work of the background threads done on its own thread. */
#ifndef TESTS_COMPAT_CLOCK_H
#define TESTS_COMPAT_CLOCK_H

#include "leveldb_api.h"

/* Call these only while no database is open. */
void use_driven_clock(void);
void use_real_system(void);

/* Does the background work that is due, once at the start and then as the time passes. */
void pass_time(leveldb_t *db, unsigned ms);

#endif
