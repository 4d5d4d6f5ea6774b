// Real keys and values, from a file.
//
// The file is a series of records in strictly ascending order of key. A record is the size of its
// key and the size of its value, as 32-bit little-endian numbers, then the key, then the value.
#pragma once

#include "engines/engine.h"
#include "system.h"

#include <algorithm>
#include <vector>

namespace bench
{

class Records
{
  public:
    // Keeps at most `limit` records, evenly spaced. Throws if the file is malformed.
    Records(const Path &file, uint64_t limit);
    Records(const Records &) = delete;
    Records &operator=(const Records &) = delete;

    // In order of key. Each value directly follows its key in memory.
    const std::vector<Entry> &entries() const
    {
        return entries_;
    }

    size_t mean_size() const;

  private:
    std::string bytes_;
    std::vector<Entry> entries_;
};

// Entries of `Records` in the order in which a workload uses them. Real data is too large for the
// processor's cache, and a miss costs a good part of a fast get. Knowing the order, the harness can
// fetch an entry while the engine works on earlier ones.
class Trace
{
  public:
    // `choose` gives the number of the record for each position below `count`, in turn.
    template <typename Choose> Trace(const Records &records, uint64_t count, Choose choose)
    {
        entries_.reserve(count);
        for (uint64_t i = 0; i < count; i++)
            entries_.push_back(records.entries()[choose(i)]);
    }

    uint64_t size() const
    {
        return entries_.size();
    }

    // Returns the entry at `position`, and starts to fetch a later one.
    const Entry &fetch(uint64_t position) const
    {
        const uint64_t last = size() - 1;
        __builtin_prefetch(&entries_[std::min(position + 4 * distance, last)]);
        const Entry &later = entries_[std::min(position + distance, last)];
        const size_t bytes = std::min(later.key.size() + later.value.size(), max_prefetch);
        for (size_t offset = 0; offset < bytes; offset += cache_line)
            __builtin_prefetch(later.key.data() + offset);
        __builtin_prefetch(later.key.data() + bytes);
        return entries_[position];
    }

  private:
    static constexpr uint64_t distance = 4;
    static constexpr size_t cache_line = 64;
    // The processor follows a longer value by itself.
    static constexpr size_t max_prefetch = 2048;

    std::vector<Entry> entries_;
};

} // namespace bench
