// The classes that programs use without a database.
#include "transcript.h"

#include <leveldb/cache.h>
#include <leveldb/env.h>
#include <leveldb/filter_policy.h>

#include <array>
#include <atomic>

using namespace leveldb;

namespace transcript
{
namespace
{

void try_statuses()
{
    for (const auto make : {Status::NotFound, Status::Corruption, Status::NotSupported,
                            Status::InvalidArgument, Status::IOError}) {
        Status copy = make("", "");
        note("empty", copy);
        const Status status = make(Slice("a\0b", 3), "c");
        copy = status;
        note("copy", copy);
    }
}

void try_options()
{
    const Options options;
    note("defaults", options.comparator == BytewiseComparator() && options.env == Env::Default());
    note("write buffer", options.write_buffer_size);
}

void try_the_comparator()
{
    const auto keys = {"",  "a", "ab",   "abz",  "ac",   "ad",
                       "b", "c", "\x7f", "\x81", "\xff", "\xff\x01x"};
    for (const char *key : keys) {
        std::string changed = key;
        BytewiseComparator()->FindShortSuccessor(&changed);
        note("successor", changed);
        for (const char *limit : keys) {
            changed = key;
            BytewiseComparator()->FindShortestSeparator(&changed, limit);
            note("separator", changed);
            note("is before", BytewiseComparator()->Compare(key, limit) < 0);
        }
    }
}

void try_the_bloom_policy()
{
    const std::unique_ptr<const FilterPolicy> policy(NewBloomFilterPolicy(10));
    std::vector<std::string> keys(11000);
    for (size_t i = 0; i < keys.size(); i++)
        keys[i] = std::to_string(i);
    const std::vector<Slice> members(keys.begin(), keys.begin() + 1000);
    std::string filter = "x";
    policy->CreateFilter(members.data(), 1000, &filter);
    const auto matches = [&](const Slice &key) {
        return policy->KeyMayMatch(key, Slice(filter.data() + 1, filter.size() - 1));
    };
    note(policy->Name(), filter.size());
    note("all members match", std::all_of(members.begin(), members.end(), matches));
    note("few others do", std::count_if(keys.begin() + 1000, keys.end(), matches) < 200);
    note("no filter", policy->KeyMayMatch("a", ""));
    note("another's filter", policy->KeyMayMatch("a", Slice("\0\0\0\0\x40", 5)));
}

void note_departure(const Slice &key, void *value)
{
    note("leaves", key.ToString() + static_cast<char *>(value));
}

void try_the_cache(size_t capacity)
{
    static std::array<char, 4> one = {"one"};
    static std::array<char, 4> two = {"two"};
    const std::unique_ptr<Cache> cache(NewLRUCache(capacity));
    Cache::Handle *first = cache->Insert("a", one.data(), 3, note_departure);
    cache->Release(cache->Insert("a", two.data(), 5, note_departure));
    note("replaced, and held", Slice(static_cast<char *>(cache->Value(first))));
    note("charge", cache->TotalCharge());
    cache->Release(first);
    Cache::Handle *second = cache->Lookup("a");
    cache->Prune();
    note("charge while held", cache->TotalCharge());
    cache->Erase("a");
    note("erased", cache->Lookup("a") == nullptr);
    if (second != nullptr)
        cache->Release(second);
    cache->Release(cache->Insert("b", one.data(), 1, note_departure));
    cache->Prune();
    cache->Release(cache->Insert("c", one.data(), 1, note_departure));
    note("ids", cache->NewId());
}

void try_eviction()
{
    const std::unique_ptr<Cache> cache(NewLRUCache(1600));
    const auto is_cached = [&](const char *key) {
        Cache::Handle *handle = cache->Lookup(key);
        if (handle != nullptr)
            cache->Release(handle);
        return handle != nullptr;
    };
    size_t hits = 0;
    for (int i = 0; i < 10000; i++) {
        cache->Release(cache->Insert(std::to_string(i), nullptr, 1, [](const Slice &, void *) {}));
        hits += is_cached("0");
    }
    note("the entry in use stays", hits);
    note("an old one does not", is_cached("1"));
    note("charge", cache->TotalCharge());
}

void try_writing(Env &env, Status (Env::*create)(const std::string &, WritableFile **))
{
    WritableFile *file = nullptr;
    note("create nowhere", (env.*create)("no/file", &file));
    note("create", (env.*create)("d/file", &file));
    note("append", file->Append("0123456789"));
    note("flush", file->Flush());
    note("sync", file->Sync());
    note("close", file->Close());
    delete file;
}

void try_reading(Env &env)
{
    std::array<char, 64> scratch = {};
    Slice bytes;
    SequentialFile *sequential = nullptr;
    note("open nothing", env.NewSequentialFile("d/none", &sequential));
    note("open", env.NewSequentialFile("d/file", &sequential));
    for (int i = 0; i < 3; i++) {
        note("skip", sequential->Skip(3));
        note("read", sequential->Read(9, &bytes, scratch.data()));
        note("bytes", bytes);
    }
    delete sequential;
    RandomAccessFile *random = nullptr;
    note("open", env.NewRandomAccessFile("d/file", &random));
    note("read", random->Read(8, 5, &bytes, scratch.data()));
    note("bytes", bytes);
    delete random;
}

void try_names(Env &env)
{
    uint64_t size = 1;
    std::vector<std::string> names = {"stale"};
    note("rename", env.RenameFile("d/file", "d/moved"));
    note("rename nothing", env.RenameFile("d/file", "d/moved"));
    for (const char *path : {"d/file", "d/moved"}) {
        note("size", env.GetFileSize(path, &size));
        note("is", size);
    }
    note("list", env.GetChildren("d", &names));
    std::sort(names.begin(), names.end());
    for (const std::string &name : names)
        note("child", name);
    note("list nothing", env.GetChildren("none", &names));
    note("remove a full one", env.RemoveDir("d"));
    note("by the old name", env.DeleteFile("d/moved"));
    note("by the old name", env.DeleteDir("d"));
    note("remove nothing", env.RemoveFile("d/moved"));
}

void log_to(Logger &logger, const char *format, ...) // NOLINT(cert-dcl50-cpp): makes a va_list
{
    std::va_list arguments;
    va_start(arguments, format);
    logger.Logv(format, arguments);
    va_end(arguments);
}

void try_locks_and_logs(Env &env)
{
    FileLock *lock = nullptr;
    FileLock *second = nullptr;
    note("lock", env.LockFile("lock", &lock));
    note("twice", env.LockFile("lock", &second).IsIOError() && second == nullptr);
    note("unlock", env.UnlockFile(lock));
    note("again", env.LockFile("lock", &lock));
    note("unlock", env.UnlockFile(lock));

    Logger *logger = nullptr;
    std::string text;
    note("logger", env.NewLogger("log", &logger));
    log_to(*logger, "=%d", 42);
    note("read", ReadFileToString(&env, "log", &text));
    note("line", text.substr(text.find('=')));
    delete logger;
    note("write", WriteStringToFile(&env, std::string(20000, 'x'), "long"));
    note("read", ReadFileToString(&env, "long", &text));
    note("text", text);
}

void try_threads(Env &env)
{
    static std::atomic<int> calls;
    const auto count = [](void *) { calls++; };
    const uint64_t start = env.NowMicros();
    for (int expected = 3; expected <= 6; expected += 3) {
        env.Schedule(count, nullptr);
        env.Schedule(count, nullptr);
        env.StartThread(count, nullptr);
        do
            env.SleepForMicroseconds(1000);
        while (calls < expected);
    }
    note("time passes", env.NowMicros() > start);
}

} // namespace

void try_helpers()
{
    try_statuses();
    try_options();
    try_the_comparator();
    try_the_bloom_policy();
    try_the_cache(1000);
    try_the_cache(0);
    try_eviction();
    EnvWrapper env(Env::Default());
    note("directory", env.CreateDir("d"));
    note("directory again", env.CreateDir("d"));
    try_writing(env, &Env::NewWritableFile);
    try_writing(env, &Env::NewWritableFile);
    try_writing(env, &Env::NewAppendableFile);
    try_reading(env);
    try_names(env);
    try_locks_and_logs(env);
    try_threads(env);
}

} // namespace transcript
