// Reads that go to the device, as they do in a database far larger than memory.
#include "disk_sampler.h"
#include "workloads.h"

namespace bench
{
namespace
{

constexpr uint64_t warming_seed = 500;
constexpr uint64_t get_seed = 501;

// A compaction left over from the load would compete for the device, and fill the page cache with
// its output. So this first waits for background work to end.
void close_and_evict(Subject &subject)
{
    if (!subject.sorted_and_at_rest) {
        fill_in_batches(subject, true);
        DiskSampler(subject.path()).wait_for_rest(subject.settings.rest_ms);
        subject.sorted_and_at_rest = true;
    }
    subject.close();
    evict_files(subject.path());
}

} // namespace

// A program that has run for a while has its indexes and filters in memory. Gets of absent keys
// load those, and almost none of the data.
void reopen_with_cold_data(Subject &subject)
{
    close_and_evict(subject);
    subject.open();
    get_absent_keys(subject, subject.settings.cold_gets, Uniform(warming_seed));
}

Figures read_cold(Subject &subject)
{
    reopen_with_cold_data(subject);
    const uint64_t count = subject.settings.cold_gets;
    const double read_before = read_bytes();
    const Stopwatch watch;
    get_at_random(subject, count, Uniform(get_seed));
    const double ns = watch.ns_per(count);
    return {{"", ns}, {"coldget_read", (read_bytes() - read_before) / static_cast<double>(count)}};
}

// The open is timed too. Otherwise the reads that an engine makes while opening would not count.
Figures scan_cold(Subject &subject)
{
    close_and_evict(subject);
    const Stopwatch watch;
    subject.open();
    scan_all(subject, true);
    return {{"", watch.ns_per(subject.settings.entries)}};
}

} // namespace bench
