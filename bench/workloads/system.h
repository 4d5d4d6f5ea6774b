// What the benchmarks ask of Linux: this process's use of memory and disk, and scratch files.
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace bench
{

using Path = std::filesystem::path;

// Anonymous resident memory, in bytes.
double heap_bytes();

// written_bytes() counts the bytes that this process has queued for the device, through write() or
// a mapping. cancelled_bytes() counts the part that was never written, because the file was deleted
// first.
double written_bytes();
double cancelled_bytes();

// Bytes that this process has had read from the device, read-ahead and page faults included.
double read_bytes();

// The size of the files in `directory`, without holes or space preallocated past their ends.
double disk_bytes(const Path &directory);

// Writes out the files in `directory` and drops them from the page cache.
void evict_files(const Path &directory);

// Confines the calling thread, and the threads that it starts, to at most `count` of its cores.
void confine_to_cores(uint64_t count);

// Runs this program again with `command`, and expects it to die of SIGKILL.
void run_until_killed(std::vector<std::string> command);

// A temporary directory. The destructor removes the directory and its contents.
class Scratch
{
  public:
    explicit Scratch(const Path &parent);
    Scratch(const Scratch &) = delete;
    Scratch &operator=(const Scratch &) = delete;
    ~Scratch();

    // Deletes the database that the directory held, and returns the path for a new one.
    Path fresh_database() const;
    Path database() const;

  private:
    Path path_;
};

} // namespace bench
