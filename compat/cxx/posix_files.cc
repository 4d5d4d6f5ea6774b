#include "posix_files.h"

#include <fcntl.h>
#include <sys/time.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstdio>
#include <ctime>
#include <memory>
#include <utility>

using namespace leveldb;

namespace drop_in
{
namespace
{

struct Closer {
    void operator()(FILE *file) const
    {
        (void)std::fclose(file); // a program that cares has called Close()
    }
};

struct Stream {
    std::string path;
    std::unique_ptr<FILE, Closer> file;

    Status check(bool succeeded) const
    {
        return succeeded ? Status::OK() : system_failure(path);
    }
};

// The base of every class here that wraps a FILE stream.
template <typename Interface> class OnStream : public Interface
{
  public:
    explicit OnStream(Stream stream) : stream_(std::move(stream))
    {
    }

  protected:
    FILE *file() const
    {
        return stream_.file.get();
    }

    Stream stream_;
};

class Sequential final : public OnStream<SequentialFile>
{
  public:
    using OnStream::OnStream;

    Status Read(size_t n, Slice *result, char *scratch) override
    {
        std::clearerr(file()); // the file may have grown since its end was met
        *result = {scratch, std::fread(scratch, 1, n, file())};
        return stream_.check(std::ferror(file()) == 0);
    }

    Status Skip(uint64_t n) override
    {
        return stream_.check(fseeko(file(), static_cast<off_t>(n), SEEK_CUR) == 0);
    }
};

class RandomAccess final : public OnStream<RandomAccessFile>
{
  public:
    using OnStream::OnStream;

    Status Read(uint64_t offset, size_t n, Slice *result, char *scratch) const override
    {
        size_t done = 0;
        ssize_t size = 1;
        while (done < n && (size > 0 || (size < 0 && errno == EINTR))) {
            size =
                pread(fileno(file()), scratch + done, n - done, static_cast<off_t>(offset + done));
            done += size > 0 ? static_cast<size_t>(size) : 0;
        }
        *result = {scratch, done};
        return stream_.check(size >= 0);
    }
};

class Writable final : public OnStream<WritableFile>
{
  public:
    using OnStream::OnStream;

    Status Append(const Slice &data) override
    {
        return stream_.check(
            is_open() && (data.empty() || std::fwrite(data.data(), data.size(), 1, file()) == 1));
    }

    Status Close() override
    {
        return stream_.check(is_open() && std::fclose(stream_.file.release()) == 0);
    }

    Status Flush() override
    {
        return stream_.check(is_open() && std::fflush(file()) == 0);
    }

    Status Sync() override
    {
        Status flushed = Flush();
        return flushed.ok() ? stream_.check(fdatasync(fileno(file())) == 0) : flushed;
    }

  private:
    bool is_open() const
    {
        if (file() == nullptr)
            errno = EBADF;
        return file() != nullptr;
    }
};

class FileLogger final : public OnStream<Logger>
{
  public:
    using OnStream::OnStream;

    // A line that cannot be written is lost: the interface has no way to say so.
    [[gnu::format(printf, 2, 0)]] void Logv(const char *format, std::va_list ap) override
    {
        char *text = nullptr;
        const int size = vasprintf(&text, format, ap);
        if (size < 0)
            return;
        timeval now = {};
        tm local = {};
        std::array<char, 32> date = {};
        if (gettimeofday(&now, nullptr) != 0 || localtime_r(&now.tv_sec, &local) == nullptr ||
            std::strftime(date.data(), date.size(), "%Y/%m/%d-%T", &local) == 0)
            date.front() = '\0';
        (void)std::fprintf(file(), "%s.%06ld %d %s%s", date.data(), now.tv_usec, gettid(), text,
                           size > 0 && text[size - 1] == '\n' ? "" : "\n");
        (void)std::fflush(file());
        std::free(text);
    }
};

template <typename Kind, typename Interface>
Status open_as(const std::string &path, const char *mode, Interface **result)
{
    *result = nullptr;
    Stream stream = {path, nullptr};
    stream.file.reset(std::fopen(path.c_str(), mode));
    if (stream.file == nullptr)
        return system_failure(path);
    *result = new Kind(std::move(stream));
    return Status::OK();
}

// An open file description lock. It excludes other threads, and also the locks that LevelDB takes
// in other processes.
class Lock final : public OnStream<FileLock>
{
  public:
    using OnStream::OnStream;

    // Unlock explicitly, because a forked child may still have the file open.
    ~Lock() override
    {
        (void)set(F_UNLCK);
    }

    Status acquire() const
    {
        if (set(F_WRLCK))
            return Status::OK();
        return system_failure("lock " + stream_.path);
    }

  private:
    bool set(short type) const
    {
        struct flock whole_file = {};
        whole_file.l_type = type;
        return fcntl(fileno(file()), F_OFD_SETLK, &whole_file) == 0;
    }
};

} // namespace

Status system_failure(const std::string &context)
{
    const int error = errno;
    return (error == ENOENT ? Status::NotFound : Status::IOError)(context, std::strerror(error));
}

Status open_sequential(const std::string &path, SequentialFile **file)
{
    return open_as<Sequential>(path, "re", file);
}

Status open_random_access(const std::string &path, RandomAccessFile **file)
{
    return open_as<RandomAccess>(path, "re", file);
}

Status open_writable(const std::string &path, bool append, WritableFile **file)
{
    return open_as<Writable>(path, append ? "ae" : "we", file);
}

Status open_logger(const std::string &path, Logger **logger)
{
    return open_as<FileLogger>(path, "ae", logger);
}

Status lock_file(const std::string &path, FileLock **lock)
{
    Lock *opened = nullptr;
    Status status = open_as<Lock>(path, "ae", &opened);
    std::unique_ptr<Lock> owned(opened);
    if (owned != nullptr)
        status = owned->acquire();
    *lock = status.ok() ? owned.release() : nullptr;
    return status;
}

} // namespace drop_in
