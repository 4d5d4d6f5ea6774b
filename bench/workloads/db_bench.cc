// Measures one database engine.
#include "workloads.h"

#include <benchmark/benchmark.h>

namespace bench
{
namespace
{

constexpr bool on_request = false;

// `fillrandom` is first, so that `heap` counts nothing that another fill left in the allocator.
std::vector<Workload> reading_workloads(Subject &s)
{
    return {
        {"fillrandom", [&] { return fill_at_random(s); }},
        {"readrandom", [&] { return read_at_random(s, 1); }},
        {"readrandom2", [&] { return read_at_random(s, 2); }},
        {"readhot", [&] { return read_hot(s); }},
        {"readmissing", [&] { return read_missing(s); }},
        {"seek10", [&] { return seek_and_step(s); }},
        {"readseq", [&] { return scan_forwards(s); }},
        {"readreverse", [&] { return scan_backwards(s); }},
        {"heap",
         [&] {
             ensure_loaded(s);
             return Figures{{"", s.heap_growth()}};
         }},
        {"multiget", [&] { return multi_get_against_loop(s); }, on_request},
        {"rangeget", [&] { return get_among_range_deletes(s); }, on_request},
    };
}

std::vector<Workload> writing_workloads(Subject &s)
{
    return {
        {"mixed2", [&] { return mix_from_two_threads(s); }},
        {"overwrite", [&] { return overwrite(s); }},
        {"fillseq", [&] { return fill_in_order(s); }},
        {"fillrandom2", [&] { return fill_from_threads(s, 2); }},
        {"fillrandom8", [&] { return fill_from_threads(s, 8); }, on_request},
        {"fillrandom32", [&] { return fill_from_threads(s, 32); }, on_request},
        {"fillthreads", [&] { return fill_from_threads(s, s.settings.threads); }, on_request},
        {"readthreads", [&] { return read_at_random(s, s.settings.threads); }, on_request},
        {"fillbatch", [&] { return fill_in_batches(s, false); }},
        {"fillsync", [&] { return fill_synced(s, 1); }},
        {"fillsync8", [&] { return fill_synced(s, 8); }},
        {"churn", [&] { return churn(s); }, on_request},
        {"footprint", [&] { return footprint(s); }, on_request},
        {"mixgraph", [&] { return mixgraph(s); }, on_request},
        {"coldget", [&] { return read_cold(s); }, on_request},
        {"coldscan", [&] { return scan_cold(s); }, on_request},
        {"coldmultiget", [&] { return cold_multi_get_against_loop(s); }, on_request},
        {"openclean", [&] { return open_after_close(s); }, on_request},
        {"opencrash", [&] { return open_after_crash(s); }, on_request},
        {"rangedelete", [&] { return delete_range_against_put(s); }, on_request},
        {"bulkload", [&] { return bulk_load_against_batches(s); }, on_request},
    };
}

void report_version(Subject &subject)
{
    subject.open();
    benchmark::AddCustomContext("version", subject.engine().version());
    subject.discard();
}

void measure_made_up_data(const Settings &settings)
{
    Subject subject(settings);
    report_version(subject);
    std::vector<Workload> workloads;
    for (const auto &part :
         {reading_workloads(subject), ycsb_workloads(subject), writing_workloads(subject)})
        workloads.insert(workloads.end(), part.begin(), part.end());
    run_workloads(settings, workloads);
}

void measure_real_data(Settings settings)
{
    const Records records(settings.data, settings.max_records);
    settings.entries = records.entries().size();
    settings.value_size = records.mean_size(); // sets the size of LMDB's map
    Subject subject(settings);
    report_version(subject);
    if (settings.files)
        run_workloads(settings, {{"files", [&] { return store_files(subject, records); }}});
    else
        run_workloads(settings, real_workloads(subject, records));
}

void measure_database(const Settings &settings)
{
    if (settings.cores > 0)
        confine_to_cores(settings.cores);
    if (!settings.crash_in.empty())
        fill_and_die(settings);
    else if (settings.data.empty())
        measure_made_up_data(settings);
    else
        measure_real_data(settings);
}

} // namespace
} // namespace bench

int main(int argc, char **argv)
{
    return bench::run_program(argc, argv, {}, bench::measure_database);
}
