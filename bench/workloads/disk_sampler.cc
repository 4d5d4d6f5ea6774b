#include "disk_sampler.h"

#include <algorithm>
#include <stdexcept>
#include <thread>

namespace bench
{
namespace
{

constexpr std::chrono::milliseconds sample_interval{20};
constexpr std::chrono::minutes max_wait_for_rest{10};

} // namespace

double DiskSampler::next()
{
    std::this_thread::sleep_until(due_);
    due_ = Clock::now() + sample_interval;
    const double bytes = disk_bytes(directory_);
    peak_ = std::max(peak_, bytes);
    peak_heap_ = std::max(peak_heap_, heap_bytes());
    return bytes;
}

double DiskSampler::wait_for_rest(uint64_t rest_ms)
{
    const auto start = Clock::now();
    auto changed_at = start;
    double size = next();
    double written = written_bytes();
    while (Clock::now() - changed_at < std::chrono::milliseconds(rest_ms)) {
        const double size_now = next();
        const double written_now = written_bytes();
        if (size_now == size && written_now == written)
            continue;
        size = size_now;
        written = written_now;
        changed_at = Clock::now();
        if (changed_at - start > max_wait_for_rest)
            throw std::runtime_error("the engine still writes " +
                                     std::to_string(max_wait_for_rest.count()) +
                                     " minutes after the last put");
    }
    return size;
}

} // namespace bench
