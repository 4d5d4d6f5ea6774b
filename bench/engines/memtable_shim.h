/* The memtable for C++, which cannot include its C11 headers. */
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

/* From any thread, with its own `scratch` to encode in. False if the memtable is full. */
bool shim_put(struct shim *shim, sks_slice key, sks_slice value, uint8_t *scratch);
bool shim_get(struct shim *shim, sks_slice key, sks_slice *value);

/* These move the shim's one cursor. With no `target`, a seek goes to the first key. */
bool shim_seek(struct shim *shim, const sks_slice *target, sks_slice *key, sks_slice *value);
bool shim_next(struct shim *shim, sks_slice *key, sks_slice *value);

#ifdef __cplusplus
}
#endif

#endif
