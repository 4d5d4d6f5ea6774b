// Watches a database's directory from outside, since the engines have no common way to say how much
// space they take or that their background work is done.
#pragma once

#include "system.h"

#include <chrono>
#include <future>

namespace bench
{

class DiskSampler
{
  public:
    explicit DiskSampler(Path directory) : directory_(std::move(directory))
    {
    }

    // Samples until `work` is done, and returns its result.
    template <typename Result> Result wait_for(std::future<Result> work)
    {
        while (work.wait_for(Clock::duration::zero()) != std::future_status::ready)
            next();
        return work.get();
    }

    // Returns the directory's size once nothing has been written or deleted for `rest_ms`.
    double wait_for_rest(uint64_t rest_ms);

    double peak() const
    {
        return peak_;
    }

    // The peak heap size of the whole process.
    double peak_heap() const
    {
        return peak_heap_;
    }

  private:
    using Clock = std::chrono::steady_clock;

    // Waits until the next sample is due, and returns the directory's size.
    double next();

    Path directory_;
    Clock::time_point due_ = Clock::now();
    double peak_ = 0;
    double peak_heap_ = 0;
};

} // namespace bench
