// The default Env.
#include "c_api.h"
#include "env_probe.h"
#include "posix_files.h"

#include <dirent.h>
#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <deque>
#include <mutex>
#include <thread>

using namespace leveldb;

namespace drop_in
{
namespace
{

// Runs scheduled work in order, as LevelDB does. The thread ends when the queue is empty.
class Queue
{
  public:
    void add(void (*function)(void *), void *argument)
    {
        const std::lock_guard lock(mutex_);
        if (!running_)
            std::thread([this] { drain(); }).detach();
        running_ = true;
        calls_.emplace_back(function, argument);
    }

  private:
    void drain()
    {
        std::unique_lock lock(mutex_);
        while (!calls_.empty()) {
            const auto [function, argument] = calls_.front();
            calls_.pop_front();
            lock.unlock();
            function(argument);
            lock.lock();
        }
        running_ = false;
    }

    std::mutex mutex_;
    std::deque<std::pair<void (*)(void *), void *>> calls_;
    bool running_ = false;
};

Status check(int result, const std::string &path)
{
    return result == 0 ? Status::OK() : system_failure(path);
}

void close_listing(DIR *listing)
{
    (void)closedir(listing); // it was only read
}

class PosixEnv final : public Env
{
  public:
    Status NewSequentialFile(const std::string &path, SequentialFile **file) override
    {
        return open_sequential(path, file);
    }

    Status NewRandomAccessFile(const std::string &path, RandomAccessFile **file) override
    {
        return open_random_access(path, file);
    }

    Status NewWritableFile(const std::string &path, WritableFile **file) override
    {
        return open_writable(path, false, file);
    }

    Status NewAppendableFile(const std::string &path, WritableFile **file) override
    {
        return open_writable(path, true, file);
    }

    Status NewLogger(const std::string &path, Logger **logger) override
    {
        return open_logger(path, logger);
    }

    bool FileExists(const std::string &path) override
    {
        return access(path.c_str(), F_OK) == 0;
    }

    Status GetChildren(const std::string &path, std::vector<std::string> *names) override
    {
        names->clear();
        const Owned<DIR, close_listing> listing(opendir(path.c_str()));
        if (listing == nullptr)
            return system_failure(path);
        for (errno = 0; const dirent *entry = readdir(listing.get()); errno = 0)
            names->emplace_back(entry->d_name);
        return check(errno, path);
    }

    Status RemoveFile(const std::string &path) override
    {
        return check(unlink(path.c_str()), path);
    }

    Status CreateDir(const std::string &path) override
    {
        return check(mkdir(path.c_str(), 0755), path);
    }

    Status RemoveDir(const std::string &path) override
    {
        return check(rmdir(path.c_str()), path);
    }

    Status GetFileSize(const std::string &path, uint64_t *size) override
    {
        struct stat file = {};
        Status status = check(stat(path.c_str(), &file), path);
        *size = static_cast<uint64_t>(file.st_size);
        return status;
    }

    Status RenameFile(const std::string &from, const std::string &to) override
    {
        return check(std::rename(from.c_str(), to.c_str()), from);
    }

    Status LockFile(const std::string &path, FileLock **lock) override
    {
        return lock_file(path, lock);
    }

    Status UnlockFile(FileLock *lock) override
    {
        delete lock;
        return Status::OK();
    }

    void Schedule(void (*function)(void *), void *argument) override
    {
        queue_.add(function, argument);
    }

    void StartThread(void (*function)(void *), void *argument) override
    {
        std::thread(function, argument).detach();
    }

    Status GetTestDirectory(std::string *path) override
    {
        const Owned<char, leveldb_free> made(leveldb_env_get_test_directory(nullptr));
        if (made == nullptr)
            return system_failure("the test directory");
        path->assign(made.get());
        return Status::OK();
    }

    uint64_t NowMicros() override
    {
        const auto now = std::chrono::system_clock::now().time_since_epoch();
        return static_cast<uint64_t>(now / std::chrono::microseconds(1));
    }

    void SleepForMicroseconds(int micros) override
    {
        std::this_thread::sleep_for(std::chrono::microseconds(micros));
    }

  private:
    Queue queue_;
};

} // namespace
} // namespace drop_in

// Never destroyed, since the destructor of a program's static object may use it.
Env *Env::Default()
{
    static Env *const env = drop_in::new_watched_env(new drop_in::PosixEnv);
    return env;
}
