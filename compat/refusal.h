/* Reports why a directory did not open. Programs match the text of LevelDB's most common errors, so
 * those errors use LevelDB's wording. */
#ifndef COMPAT_REFUSAL_H
#define COMPAT_REFUSAL_H

#include "handles.h"

/* Reports the status of the call just made on `path`, unless it is SKS_OK. `options` may be NULL.
 */
void report_refusal(char **error, sks_status status, const char *path,
                    const leveldb_options_t *options);

#endif
