#include <leveldb/db.h>
#include <leveldb/env.h>

#include <new>
#include <utility>

extern "C" {
#include "drop_in/idle_env.h"
}

using namespace leveldb;

// As LevelDB's db/c.cc defines it. The C API has no other way to hand over an Env.
struct leveldb_env_t {
    Env *rep;
    bool is_default;
};

namespace drop_in
{
namespace
{

// The real library may have its own allocator, and frees the Status objects that it receives. So
// every failed Status returned from here is one that the real library created.
class IdleEnv final : public EnvWrapper
{
  public:
    using EnvWrapper::EnvWrapper;

    leveldb_env_t *handle()
    {
        return &handle_;
    }

    // A database schedules one job at a time.
    void Schedule(void (*function)(void *), void *argument) override
    {
        job_ = function;
        argument_ = argument;
    }

    // Opening the empty name always fails. So during drain(), a compaction fails at its first
    // table, and LevelDB does not retry it.
    Status NewWritableFile(const std::string &path, WritableFile **file) override
    {
        return target()->NewWritableFile(draining_ ? std::string() : path, file);
    }

    Status NewLogger(const std::string &, Logger **logger) override
    {
        *logger = nullptr;
        return Status::OK();
    }

    void drain()
    {
        draining_ = true;
        while (job_ != nullptr)
            std::exchange(job_, nullptr)(argument_);
        draining_ = false;
    }

  private:
    leveldb_env_t handle_ = {this, false};
    void (*job_)(void *) = nullptr;
    void *argument_ = nullptr;
    bool draining_ = false;
};

} // namespace
} // namespace drop_in

bool idle_env_suits(int major_version, int minor_version)
{
    return major_version == kMajorVersion && minor_version == kMinorVersion;
}

leveldb_env_t *idle_env_create(leveldb_env_t *real_default)
{
    auto *env = new (std::nothrow) drop_in::IdleEnv(real_default->rep);
    return env != nullptr ? env->handle() : nullptr;
}

void idle_env_drain(leveldb_env_t *env)
{
    static_cast<drop_in::IdleEnv *>(env->rep)->drain();
}

void idle_env_destroy(leveldb_env_t *env)
{
    if (env != nullptr)
        delete env->rep;
}
