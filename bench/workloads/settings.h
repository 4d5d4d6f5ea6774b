// The command line that every benchmark program takes.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace bench
{

constexpr uint64_t min_entries = 100;

struct Settings {
    std::vector<std::string> command; // as given, to start this program again
    std::string engine = "skipstone";
    std::vector<std::string> workloads; // empty: the program's default set
    std::string keys = "decimal";
    std::string data;                  // a file of records; empty: made-up data
    uint64_t max_records = UINT64_MAX; // the limit on records from `data`, set by --entries
    std::string directory = "/var/tmp";
    uint64_t entries = 2'000'000;
    uint64_t reads = 250'000;
    uint64_t syncs = 2'000;
    uint64_t cold_gets = 500;
    uint64_t rest_ms = 3'000;
    uint64_t threads = 1;
    uint64_t cores = 0; // 0: all that the process may use
    uint64_t budget_mib = 0;
    size_t value_size = 100;
    bool files = false; // The records of `data` are whole files.
    bool incompressible = false;
    bool no_mmap = false;
    std::string compat_library; // empty: the library of this build
    std::string crash_in;       // set only in the child that `opencrash` starts
};

// Returns `defaults`, overridden by the flags. Flags that begin with --benchmark_ go to Google
// Benchmark. Throws std::invalid_argument on a bad flag.
Settings parse_settings(int argc, char **argv, Settings defaults);

} // namespace bench
