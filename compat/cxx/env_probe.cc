#include "env_probe.h"

#include <memory>
#include <utility>

using namespace leveldb;

namespace drop_in
{
namespace
{

// One call on the program's Env, and what the default Env saw of it on the same thread.
struct Probe {
    explicit Probe(const std::string &file) : path(file), outer(std::exchange(current, this))
    {
    }

    ~Probe()
    {
        current = outer;
    }

    static bool intercepts(const std::string &file)
    {
        const bool ours = current != nullptr && file == current->path;
        if (ours)
            current->arrived = true;
        return ours;
    }

    static inline thread_local Probe *current = nullptr;
    const std::string &path;
    Probe *outer;
    bool arrived = false;
    const void *given = nullptr; // the object that the default Env returned
};

template <typename File> using Opener = Status (Env::*)(const std::string &, File **);

class WatchedEnv final : public EnvWrapper
{
  public:
    using EnvWrapper::EnvWrapper;

    Status NewSequentialFile(const std::string &path, SequentialFile **file) override
    {
        return open(&Env::NewSequentialFile, path, file);
    }

    Status NewRandomAccessFile(const std::string &path, RandomAccessFile **file) override
    {
        return open(&Env::NewRandomAccessFile, path, file);
    }

    Status NewWritableFile(const std::string &path, WritableFile **file) override
    {
        return open(&Env::NewWritableFile, path, file);
    }

    Status RemoveFile(const std::string &path) override
    {
        return Probe::intercepts(path) ? Status::OK() : target()->RemoveFile(path);
    }

    Status RenameFile(const std::string &from, const std::string &to) override
    {
        return Probe::intercepts(from) ? Status::OK() : target()->RenameFile(from, to);
    }

  private:
    template <typename File> Status open(Opener<File> opener, const std::string &path, File **file)
    {
        if (!Probe::intercepts(path))
            return (target()->*opener)(path, file);
        Status status = (target()->*opener)("/dev/null", file);
        Probe::current->given = *file;
        return status;
    }
};

template <typename File> bool passes_on(Env &env, Opener<File> opener, const std::string &path)
{
    const Probe probe(path);
    File *file = nullptr;
    const Status status = (env.*opener)(path, &file);
    const std::unique_ptr<File> opened(status.ok() ? file : nullptr);
    return probe.arrived && opened.get() == probe.given;
}

template <typename Call> bool arrives(const std::string &path, const Call &call)
{
    const Probe probe(path);
    return call().ok() && probe.arrived;
}

// Returns the first method that `env` does not forward to the default Env, or null. Reads are tried
// first, because they create no file.
const char *find_own_method(Env &env, const std::string &path)
{
    if (!passes_on(env, &Env::NewSequentialFile, path))
        return "NewSequentialFile";
    if (!passes_on(env, &Env::NewRandomAccessFile, path))
        return "NewRandomAccessFile";
    if (!passes_on(env, &Env::NewWritableFile, path)) {
        (void)env.RemoveFile(path); // the Env may not have created a file
        return "NewWritableFile";
    }
    if (!arrives(path, [&] { return env.RenameFile(path, path); }))
        return "RenameFile";
    if (!arrives(path, [&] { return env.RemoveFile(path); }))
        return "RemoveFile";
    return nullptr;
}

} // namespace

Status check_env(Env *env, const std::string &directory)
{
    if (env == nullptr || env == Env::Default())
        return Status::OK();
    // An Env may treat logs and tables differently, so try both. No database reaches this file
    // number.
    for (const char *name : {"/999999999999.log", "/999999999999.ldb"})
        if (const char *method = find_own_method(*env, directory + name))
            return Status::NotSupported(
                directory, std::string("Options::env has its own ") + method +
                               "(), as NewMemEnv() or an encrypting Env has, and Skipstone would "
                               "bypass it; use Env::Default(), or run this program on LevelDB");
    return Status::OK();
}

Env *new_watched_env(Env *real)
{
    return new WatchedEnv(real);
}

} // namespace drop_in
