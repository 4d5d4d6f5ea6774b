/* Many keys and values in one array of bytes, as lib/packing.js writes and reads them. Each call to
 * Node-API costs about as much as a put, so lists cross in one piece.
 *
 * An item is its size, as 32 bits in little-endian order, and then its bytes. The size 2^32 - 1
 * stands for an absent item, whose slice has NULL `data`. */
#ifndef BINDINGS_NODE_PACKING_H
#define BINDINGS_NODE_PACKING_H

#include <skipstone/db.h>

/* Each takes from the front of `rest`, which our own JavaScript has packed. */
sks_slice unpack_item(sks_slice *rest);
uint32_t unpack_number(sks_slice *rest);

/* The range points into `packed`. */
sks_range unpack_range(sks_slice packed);

sks_status pack_item(sks_buffer *packed, sks_slice item);

#endif
