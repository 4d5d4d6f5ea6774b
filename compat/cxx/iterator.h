#pragma once

#include "order.h"

#include <leveldb/iterator.h>

namespace drop_in
{

// `order` is the database's, and must outlive every move of the iterator.
leveldb::Iterator *new_iterator(leveldb_t *db, const leveldb_readoptions_t &options,
                                const Order &order);

} // namespace drop_in
