/* Packs many keys and values into one byte array, in the format of lib/packing.js. A call to
 * Node-API costs about as much as a put, so a list crosses between JavaScript and C as one array.
 *
 * An item is a 32-bit little-endian size, followed by that many bytes. The size 2^32 - 1 stands for
 * an absent item, whose slice has NULL `data`. */
#ifndef BINDINGS_NODE_PACKING_H
#define BINDINGS_NODE_PACKING_H

#include <skipstone/db.h>

/* These consume the front of `rest`. The input is trusted, since the package's own JavaScript
 * packed it. */
sks_slice unpack_item(sks_slice *rest);
uint32_t unpack_number(sks_slice *rest);
uint64_t unpack_count(sks_slice *rest);

/* The range points into `packed`. */
sks_range unpack_range(sks_slice packed);

sks_status pack_item(sks_buffer *packed, sks_slice item);

/* Packs a key or a value. An empty one may have NULL data, which pack_item() takes for absent. */
sks_status pack_present(sks_buffer *packed, sks_slice item);

/* Packs an item of eight bytes, little-endian. */
sks_status pack_count(sks_buffer *packed, uint64_t count);

#endif
