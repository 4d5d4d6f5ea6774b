// NewMemEnv(). Skipstone keeps no database in memory, but a program that names this function for a
// rare use must still load. So the Env exists, refuses every file, and never reaches the disk.
#include <leveldb/env.h>
#include <leveldb/helpers/memenv.h>

using namespace leveldb;

namespace
{

template <typename Result = void> Status refuse(const std::string &path, Result **result = nullptr)
{
    if (result != nullptr)
        *result = nullptr;
    return Status::NotSupported(path, "Skipstone's NewMemEnv() holds no files");
}

class MemoryEnv final : public EnvWrapper
{
  public:
    using EnvWrapper::EnvWrapper;

    Status NewSequentialFile(const std::string &path, SequentialFile **file) override
    {
        return refuse(path, file);
    }

    Status NewRandomAccessFile(const std::string &path, RandomAccessFile **file) override
    {
        return refuse(path, file);
    }

    Status NewWritableFile(const std::string &path, WritableFile **file) override
    {
        return refuse(path, file);
    }

    Status NewAppendableFile(const std::string &path, WritableFile **file) override
    {
        return refuse(path, file);
    }

    Status NewLogger(const std::string &path, Logger **logger) override
    {
        return refuse(path, logger);
    }

    Status LockFile(const std::string &path, FileLock **lock) override
    {
        return refuse(path, lock);
    }

    bool FileExists(const std::string & /*path*/) override
    {
        return false;
    }

    Status GetChildren(const std::string &path, std::vector<std::string> * /*names*/) override
    {
        return refuse(path);
    }

    Status GetFileSize(const std::string &path, uint64_t * /*size*/) override
    {
        return refuse(path);
    }

    Status RenameFile(const std::string &from, const std::string & /*to*/) override
    {
        return refuse(from);
    }

    Status RemoveFile(const std::string &path) override
    {
        return refuse(path);
    }

    Status CreateDir(const std::string &path) override
    {
        return refuse(path);
    }

    Status RemoveDir(const std::string &path) override
    {
        return refuse(path);
    }
};

} // namespace

Env *leveldb::NewMemEnv(Env *base_env)
{
    return new MemoryEnv(base_env);
}
