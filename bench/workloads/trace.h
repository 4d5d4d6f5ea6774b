// Copies of real entries, stored contiguously in the order in which a workload uses them.
//
// Real data is too large for the CPU caches, and a cache or TLB miss costs a good part of a fast
// put or get. A timed loop reads a trace sequentially, from huge pages and with prefetching, so the
// only misses that it times are the engine's.
#pragma once

#include "records.h"

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <functional>

namespace bench
{

class Trace
{
    struct Header {
        uint32_t key_size, value_size;
    };

    // In bytes. This is several short entries, and more than one document.
    static constexpr size_t prefetch_distance = 2048;
    static constexpr size_t cache_line = 64;

  public:
    class Reader
    {
      public:
        explicit Reader(const Trace &trace) : at_(trace.bytes_.get()), prefetched_(at_)
        {
        }

        // Call this at most size() times. The entry lasts as long as the trace.
        Entry next()
        {
            Header header{};
            std::memcpy(&header, at_, sizeof header);
            const char *key = at_ + sizeof header;
            const char *value = key + header.key_size;
            at_ = value + header.value_size;
            // Within a value longer than prefetch_distance, the hardware prefetcher takes over.
            for (prefetched_ = std::max(prefetched_, at_); prefetched_ < at_ + prefetch_distance;
                 prefetched_ += cache_line)
                __builtin_prefetch(prefetched_);
            return {{key, header.key_size}, {value, header.value_size}};
        }

      private:
        const char *at_;
        const char *prefetched_;
    };

    Trace() = default;

    // `choose` gives the number of the record for each position below `count`, in turn.
    Trace(const Records &records, uint64_t count, const std::function<uint64_t(uint64_t)> &choose);

    uint64_t size() const
    {
        return size_;
    }

  private:
    struct Free {
        void operator()(char *bytes) const
        {
            std::free(bytes);
        }
    };

    std::unique_ptr<char, Free> bytes_;
    uint64_t size_ = 0;
};

} // namespace bench
