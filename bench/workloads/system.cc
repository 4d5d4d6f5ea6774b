#include "system.h"

#include <fcntl.h>
#include <sched.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <fstream>
#include <system_error>

namespace bench
{
namespace
{

void check_call(int error, const std::string &what)
{
    if (error != 0)
        throw std::system_error(error, std::generic_category(), what);
}

double read_field(const std::string &file, const std::string &field)
{
    std::ifstream stream(file);
    for (std::string line; std::getline(stream, line);)
        if (line.starts_with(field))
            return std::stod(line.substr(field.size()));
    throw std::runtime_error(file + " has no field " + field);
}

} // namespace

double heap_bytes()
{
    return read_field("/proc/self/status", "RssAnon:") * 1024;
}

double written_bytes()
{
    return read_field("/proc/self/io", "write_bytes:");
}

double cancelled_bytes()
{
    return read_field("/proc/self/io", "cancelled_write_bytes:");
}

double read_bytes()
{
    return read_field("/proc/self/io", "read_bytes:");
}

double disk_bytes(const Path &directory)
{
    double bytes = 0;
    for (const auto &file : std::filesystem::directory_iterator(directory)) {
        struct stat status = {};
        if (stat(file.path().c_str(), &status) == 0)
            bytes += static_cast<double>(std::min<off_t>(status.st_blocks * 512, status.st_size));
        else if (errno != ENOENT) // compaction may have just deleted it
            check_call(errno, file.path());
    }
    return bytes;
}

void evict_files(const Path &directory)
{
    for (const auto &file : std::filesystem::directory_iterator(directory)) {
        const int fd = open(file.path().c_str(), O_RDONLY | O_CLOEXEC);
        check_call(fd < 0 ? errno : 0, file.path());
        const int error = fsync(fd) != 0 ? errno : posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED);
        check_call(close(fd) != 0 ? errno : error, file.path());
    }
}

void confine_to_cores(uint64_t count)
{
    cpu_set_t cores;
    check_call(sched_getaffinity(0, sizeof cores, &cores) == 0 ? 0 : errno, "sched_getaffinity");
    for (size_t core = CPU_SETSIZE; static_cast<uint64_t>(CPU_COUNT(&cores)) > count;) {
        core--;
        CPU_CLR(core, &cores);
    }
    check_call(sched_setaffinity(0, sizeof cores, &cores) == 0 ? 0 : errno, "sched_setaffinity");
}

void run_until_killed(std::vector<std::string> command)
{
    std::vector<char *> arguments(command.size() + 1);
    for (size_t i = 0; i < command.size(); i++)
        arguments[i] = command[i].data();
    pid_t child = 0;
    check_call(posix_spawn(&child, "/proc/self/exe", nullptr, nullptr, arguments.data(), environ),
               "posix_spawn");
    int status = 0;
    check_call(waitpid(child, &status, 0) < 0 ? errno : 0, "waitpid");
    if (!WIFSIGNALED(status) || WTERMSIG(status) != SIGKILL)
        throw std::runtime_error("the writer ended before it was killed");
}

Scratch::Scratch(const Path &parent)
{
    std::string name = parent / "skipstone-bench-XXXXXX";
    check_call(mkdtemp(name.data()) == nullptr ? errno : 0, "cannot make " + name);
    path_ = name;
}

Scratch::~Scratch()
{
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
}

Path Scratch::fresh_database() const
{
    std::filesystem::remove_all(database());
    return database();
}

Path Scratch::database() const
{
    return path_ / "db";
}

} // namespace bench
