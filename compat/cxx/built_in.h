// Tells the library's own objects from a program's subclasses.
#pragma once

#include <leveldb/cache.h>
#include <leveldb/filter_policy.h>

#include <cstring>
#include <optional>

namespace drop_in
{

// Compares virtual tables. dynamic_cast would crash on a class that was built with -fno-rtti.
template <typename Base> bool same_class(const Base &a, const Base &b)
{
    return std::memcmp(static_cast<const void *>(&a), static_cast<const void *>(&b),
                       sizeof(void *)) == 0;
}

// Whether the policy came from NewBloomFilterPolicy().
bool is_built_in(const leveldb::FilterPolicy &policy);

// Returns the capacity of a cache from NewLRUCache(). Returns nothing for any other cache, because
// the Cache interface has no call for the capacity.
std::optional<size_t> capacity_of(const leveldb::Cache &cache);

} // namespace drop_in
