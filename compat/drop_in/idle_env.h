/* An Env in which the real LevelDB starts no thread and finishes no compaction.
 *
 * LevelDB's own background thread never ends, so it would outlive the last database. A child that
 * is forked later would lack the thread, and an import in that child would wait for it forever. Env
 * is a C++ class, so cxx/idle_env.cc defines these functions. */
#ifndef COMPAT_DROP_IN_IDLE_ENV_H
#define COMPAT_DROP_IN_IDLE_ENV_H

#include <stdbool.h>

struct leveldb_env_t;

/* Whether that release of LevelDB has the Env class that the drop-in was built with. */
bool idle_env_suits(int major_version, int minor_version);

/* Wraps the real library's default environment, for one database. NULL if there is no memory. */
struct leveldb_env_t *idle_env_create(struct leveldb_env_t *real_default);

/* Runs the database's scheduled background work and makes it fail early. Otherwise the close would
 * wait for that work. */
void idle_env_drain(struct leveldb_env_t *env);

void idle_env_destroy(struct leveldb_env_t *env); /* NULL is ignored */

#endif
