// Real keys and values, from a file.
//
// The file is a series of records in strictly ascending order of key. A record is the size of its
// key and the size of its value, as 32-bit little-endian numbers, then the key, then the value.
#pragma once

#include "engines/engine.h"
#include "system.h"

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

    // In order of key.
    const std::vector<Entry> &entries() const
    {
        return entries_;
    }

    size_t mean_size() const;

  private:
    std::string bytes_;
    std::vector<Entry> entries_;
};

} // namespace bench
