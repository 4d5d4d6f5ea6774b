// The workloads on a database. Each returns nanoseconds for one operation unless it says otherwise.
#pragma once

#include "records.h"
#include "subject.h"

namespace bench
{

constexpr uint64_t steps_after_seek = 10;

// writes.cc. The time includes a close and a reopen, so that deferred work is counted.
Figures fill_in_order(Subject &subject);
Figures fill_at_random(Subject &subject); // also latency, bytes written and disk
Figures fill_from_threads(Subject &subject, uint64_t threads);
Figures fill_in_batches(Subject &subject, bool in_order);
Figures fill_synced(Subject &subject, uint64_t threads);
Figures overwrite(Subject &subject);

// Runs fill_at_random() unless the database of a random fill is still there.
void ensure_loaded(Subject &subject);

// The time to open and get one key.
Figures open_after_close(Subject &subject);
Figures open_after_crash(Subject &subject);
// The child of open_after_crash().
void fill_and_die(const Settings &settings);

// churn.cc. Fills the database, makes four overwrites for each entry, and waits for the engine's
// background work to end.
Figures churn(Subject &subject); // also the longest put, bytes written, and disk at peak and rest

// footprint.cc. Fills, reopens, gets and scans.
Figures footprint(Subject &subject); // also the other three times, and the peaks of heap and disk

// reads.cc. These workloads expect the values that the fill wrote, so they run before any mix.
Figures read_at_random(Subject &subject, uint64_t threads);
Figures read_hot(Subject &subject);
Figures read_missing(Subject &subject);
Figures seek_and_step(Subject &subject);
Figures scan_forwards(Subject &subject);
Figures scan_backwards(Subject &subject);
// The loops of the read workloads. They check every answer and time nothing.
void get_at_random(const Subject &subject, uint64_t count, Uniform draws);
void get_absent_keys(const Subject &subject, uint64_t count, Uniform draws);
void scan_all(const Subject &subject, bool forwards);

// cold.cc. They load a database of their own, and begin with none of its data in the page cache.
Figures read_cold(Subject &subject); // also the bytes read from the device for a get
Figures scan_cold(Subject &subject);
void reopen_with_cold_data(Subject &subject);

// mixes.cc
Figures mix_from_two_threads(Subject &subject);
std::vector<Workload> ycsb_workloads(Subject &subject);

// mixgraph.cc. Loads keys and values of its own. The time includes a close and a reopen.
Figures mixgraph(Subject &subject);

// real.cc. With --data, these workloads replace all the others. `subject` must be configured for as
// many entries as `records` has.
std::vector<Workload> real_workloads(Subject &subject, const Records &records);

// files.cc. With --data and --files, this workload replaces those of real.cc. It puts the records,
// gets at random, and makes four overwrites for each record. It returns the three times, the bytes
// that the fill and the overwrites wrote, and the disk at rest.
Figures store_files(Subject &subject, const Records &records);

// features.cc. These run only on Skipstone. Each times a feature, and the same work without it.
Figures delete_range_against_put(Subject &subject);
Figures get_among_range_deletes(Subject &subject);
Figures bulk_load_against_batches(Subject &subject);
Figures multi_get_against_loop(Subject &subject);
Figures cold_multi_get_against_loop(Subject &subject);

} // namespace bench
