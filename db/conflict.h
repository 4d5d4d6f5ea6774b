/* The key of a thread's latest conflict, for sks_conflict_key(). */
#ifndef DB_CONFLICT_H
#define DB_CONFLICT_H

#include "base/bytes.h"

/* Says that the calling thread's next conflict has no key, unless conflict_at() gives it one. */
void conflict_forget(void);

/* Remembers the key, if there is memory for it, and returns SKS_CONFLICT. */
sks_status conflict_at(sks_slice key);

#endif
