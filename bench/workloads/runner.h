// Runs workloads under Google Benchmark. A workload runs once, times itself and returns figures.
#pragma once

#include "settings.h"

#include <chrono>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace bench
{

// A workload's results, by name. Smaller is always better, and times are in nanoseconds.
using Figures = std::map<std::string, double>;

struct Workload {
    std::string name;
    // A figure with an empty name is reported under the workload's name.
    std::function<Figures()> run;
    bool by_default = true;
};

bool is_chosen(const Settings &settings, const Workload &workload);

// Runs the workloads that `settings` chooses. They always run in the order of `workloads`, because
// a workload may use the database that an earlier one left. Throws if a workload fails.
void run_workloads(const Settings &settings, const std::vector<Workload> &workloads);

// The body of main(): calls `program` and turns an exception into a message and an exit status.
int run_program(int argc, char **argv, const Settings &defaults,
                void (*program)(const Settings &settings));

// Splits the numbers below `count` among `threads` threads, and waits for them all.
void in_parallel(uint64_t threads, uint64_t count,
                 const std::function<void(uint64_t begin, uint64_t end)> &work);

class Stopwatch
{
  public:
    double ns() const
    {
        return std::chrono::duration<double, std::nano>(Clock::now() - start_).count();
    }

    double ns_per(uint64_t operations) const
    {
        return ns() / static_cast<double>(operations);
    }

  private:
    using Clock = std::chrono::steady_clock;
    Clock::time_point start_ = Clock::now();
};

} // namespace bench
