/* A wrapper that lets C++ use the memtable, whose C11 headers C++ cannot include. */
#ifndef BENCH_MEMTABLE_SHIM_H
#define BENCH_MEMTABLE_SHIM_H

#include <skipstone/base.h>

#ifdef __cplusplus
extern "C" {
#endif

struct shim;

/* Room that an encoded put needs beyond its key and value. */
enum { SHIM_PUT_OVERHEAD = 21 };

/* NULL if there is no memory. */
struct shim *shim_create(size_t size);
void shim_destroy(struct shim *shim);

/* Any thread may call this, with a `scratch` buffer of its own in which the put is encoded. Returns
 * false if the memtable is full. */
bool shim_put(struct shim *shim, sks_slice key, sks_slice value, uint8_t *scratch);
bool shim_get(struct shim *shim, sks_slice key, sks_slice *value);

/* These move the shim's one cursor. With no `target`, a seek goes to the first key. */
bool shim_seek(struct shim *shim, const sks_slice *target, sks_slice *key, sks_slice *value);
bool shim_next(struct shim *shim, sks_slice *key, sks_slice *value);

#ifdef __cplusplus
}
#endif

#endif
