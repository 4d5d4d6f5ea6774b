// What every Env shares: the base classes, and the helpers that work through any of them.
#include <leveldb/env.h>

#include <array>
#include <memory>

namespace leveldb
{

Env::Env() = default;
Env::~Env() = default;
EnvWrapper::~EnvWrapper() = default;
SequentialFile::~SequentialFile() = default;
RandomAccessFile::~RandomAccessFile() = default;
WritableFile::~WritableFile() = default;
Logger::~Logger() = default;
FileLock::~FileLock() = default;

Status Env::NewAppendableFile(const std::string &fname, WritableFile ** /*result*/)
{
    return Status::NotSupported("NewAppendableFile", fname);
}

// A subclass overrides either the old name (Delete) or the new name (Remove). The default of each
// calls the other.
Status Env::RemoveFile(const std::string &fname)
{
    return DeleteFile(fname);
}

Status Env::DeleteFile(const std::string &fname)
{
    return RemoveFile(fname);
}

Status Env::RemoveDir(const std::string &dirname)
{
    return DeleteDir(dirname);
}

Status Env::DeleteDir(const std::string &dirname)
{
    return RemoveDir(dirname);
}

void Log(Logger *info_log, const char *format, ...) // NOLINT(cert-dcl50-cpp): as declared
{
    if (info_log == nullptr)
        return;
    std::va_list arguments;
    va_start(arguments, format);
    info_log->Logv(format, arguments);
    va_end(arguments);
}

Status WriteStringToFile(Env *env, const Slice &data, const std::string &fname)
{
    WritableFile *opened = nullptr;
    if (Status status = env->NewWritableFile(fname, &opened); !status.ok())
        return status;
    std::unique_ptr<WritableFile> file(opened);
    Status status = file->Append(data);
    if (status.ok())
        status = file->Close();
    file.reset();
    if (!status.ok())
        (void)env->RemoveFile(fname); // the first failure is the one to report
    return status;
}

Status ReadFileToString(Env *env, const std::string &fname, std::string *data)
{
    data->clear();
    SequentialFile *opened = nullptr;
    if (Status status = env->NewSequentialFile(fname, &opened); !status.ok())
        return status;
    const std::unique_ptr<SequentialFile> file(opened);
    std::array<char, 4096> scratch = {};
    for (;;) {
        Slice piece;
        Status status = file->Read(scratch.size(), &piece, scratch.data());
        if (!status.ok() || piece.empty())
            return status;
        data->append(piece.data(), piece.size());
    }
}

} // namespace leveldb
