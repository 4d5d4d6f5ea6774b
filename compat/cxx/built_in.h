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

// Whether it is from NewBloomFilterPolicy().
bool is_built_in(const leveldb::FilterPolicy &policy);

// The capacity of a cache from NewLRUCache(). The interface has no way to ask any other.
std::optional<size_t> capacity_of(const leveldb::Cache &cache);

} // namespace drop_in
