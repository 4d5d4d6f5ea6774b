// What the drop-in does with a program's own Env, logger, cache, comparator and filter policy,
// where that is not what LevelDB does. It is built without type information, as many programs are.
#include <leveldb/cache.h>
#include <leveldb/comparator.h>
#include <leveldb/db.h>
#include <leveldb/env.h>
#include <leveldb/filter_policy.h>
#include <leveldb/helpers/memenv.h>
#include <leveldb/write_batch.h>

#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <csetjmp>
#include <cstring>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <thread>

extern "C" {
#include "scratch.h"

#include <cmocka.h>
}

using namespace leveldb;

namespace
{

bool contains(const std::string &text, const char *part)
{
    return text.find(part) != std::string::npos;
}

void expect_ok(const Status &status)
{
    assert_string_equal(status.ToString().c_str(), "OK");
}

struct Scene {
    Scene()
    {
        options.create_if_missing = true;
    }

    ~Scene()
    {
        db.reset();
        remove_tree(&root);
    }

    Status open()
    {
        db.reset();
        DB *opened = nullptr;
        Status status = DB::Open(options, name, &opened);
        db.reset(opened);
        return status;
    }

    void fill(int count) const
    {
        for (int i = 0; i < count; i++)
            expect_ok(db->Put(WriteOptions(), std::to_string(i), std::string(100, 'v')));
    }

    Status get(const Slice &key) const
    {
        std::string value;
        return db->Get(ReadOptions(), key, &value);
    }

    const path root = scratch_create();
    const std::string name = path_join(&root, "db").text;
    Options options;
    std::unique_ptr<DB> db;
};

struct Wrapper : EnvWrapper {
    Wrapper() : EnvWrapper(Env::Default())
    {
    }
};

void expect_refusal(Env &&env, const char *method)
{
    Scene scene;
    expect_ok(scene.open());
    scene.fill(1);
    scene.db.reset();
    const path directory = path_join(&scene.root, "db");
    image before = image_read(&directory);
    const size_t entries = usage_of(directory.text).files;
    scene.options.env = &env;
    for (const Status &status : {scene.open(), RepairDB(scene.name, scene.options),
                                 DestroyDB(scene.name, scene.options)}) {
        assert_true(status.IsNotSupportedError());
        assert_true(contains(status.ToString(), "Options::env"));
        assert_true(contains(status.ToString(), method));
    }
    image_expect_unchanged(&before, &directory);
    assert_int_equal(usage_of(directory.text).files, entries);
    image_free(&before);
}

void an_env_with_files_of_its_own_is_refused_by_name(void **state)
{
    struct MovesTables final : Wrapper {
        Status NewWritableFile(const std::string &path, WritableFile **file) override
        {
            return target()->NewWritableFile(contains(path, ".ldb") ? path + ".moved" : path, file);
        }

        Status RemoveFile(const std::string &path) override
        {
            return target()->RemoveFile(contains(path, ".ldb") ? path + ".moved" : path);
        }
    };
    struct Decrypts final : Wrapper {
        struct File final : RandomAccessFile {
            Status Read(uint64_t offset, size_t n, Slice *result, char *scratch) const override
            {
                return inner->Read(offset, n, result, scratch);
            }

            std::unique_ptr<RandomAccessFile> inner;
        };

        Status NewRandomAccessFile(const std::string &path, RandomAccessFile **file) override
        {
            Status status = target()->NewRandomAccessFile(path, file);
            auto *outer = new File;
            outer->inner.reset(*file);
            *file = outer;
            return status;
        }
    };
    struct KeepsFiles final : Wrapper {
        Status RemoveFile(const std::string &) override
        {
            return Status::OK();
        }
    };
    expect_refusal(MovesTables(), "NewWritableFile");
    expect_refusal(Decrypts(), "NewRandomAccessFile");
    expect_refusal(KeepsFiles(), "RemoveFile");
    const std::unique_ptr<Env> memory(NewMemEnv(Env::Default()));
    expect_refusal(EnvWrapper(memory.get()), "NewMemEnv");
    assert_true(WriteStringToFile(memory.get(), "text", Scene().name).IsNotSupportedError());
}

void an_env_that_passes_files_on_is_accepted(void **state)
{
    struct OwnClock final : Wrapper {
        uint64_t NowMicros() override
        {
            return 0;
        }
    } inner;
    EnvWrapper outer(&inner);
    Scene scene;
    scene.options.env = &outer;
    expect_ok(scene.open());
    scene.fill(1);
    expect_ok(scene.open());
    expect_ok(scene.get("0"));
    scene.db.reset();
    expect_ok(DestroyDB(scene.name, scene.options));
    assert_int_equal(usage_of(scene.root.text).files, 0);
}

struct Lines final : Logger {
    [[gnu::format(printf, 2, 0)]] void Logv(const char *format, std::va_list ap) override
    {
        std::array<char, 1024> line = {};
        const int size = std::vsnprintf(line.data(), line.size(), format, ap);
        const std::lock_guard lock(mutex);
        text += size > 0 ? line.data() : "";
        if (throws)
            throw std::runtime_error("the log is full");
    }

    // An event is reported just after it has happened, by the thread that did the work.
    void await(const char *part)
    {
        for (int pauses = 0; pauses < 60000; pauses++) {
            if (const std::lock_guard lock(mutex); contains(text, part))
                return;
            Env::Default()->SleepForMicroseconds(1000);
        }
        fail_msg("no line says %s", part);
    }

    bool throws = false;
    std::mutex mutex;
    std::string text;
};

void the_log_hears_of_events_even_if_it_throws(void **state)
{
    for (const bool throws : {false, true}) {
        Lines lines;
        lines.throws = throws;
        Scene scene;
        scene.options.info_log = &lines;
        scene.options.write_buffer_size = 64 << 10;
        expect_ok(scene.open());
        lines.await("opened by Skipstone");
        scene.fill(2000);
        lines.await("flushed");
        expect_ok(scene.get("0"));
    }
}

void closing_does_not_use_the_log(void **state)
{
    Lines lines;
    Scene scene;
    scene.options.info_log = &lines;
    expect_ok(scene.open());
    scene.fill(5000); // enough for the close to flush
    const std::string before = lines.text;
    scene.db.reset();
    assert_string_equal(lines.text.c_str(), before.c_str());
}

void the_cache_takes_the_memory_of_block_cache(void **state)
{
    Scene scene;
    scene.options.compression = kNoCompression;
    expect_ok(scene.open());
    scene.fill(8000);
    scene.db->CompactRange(nullptr, nullptr);
    for (const size_t capacity : {size_t{64} << 10, size_t{1} << 20}) {
        const std::unique_ptr<Cache> cache(NewLRUCache(capacity));
        scene.options.block_cache = cache.get();
        expect_ok(scene.open());
        expect_ok(scene.get("0"));
        std::string used;
        assert_true(scene.db->GetProperty("leveldb.approximate-memory-usage", &used));
        assert_in_range(std::stoul(used), capacity / 2 + 1, capacity);
        scene.db.reset();
    }
}

struct Picky : Comparator {
    int Compare(const Slice &a, const Slice &b) const override
    {
        if (a == "malformed" || b == "malformed")
            throw std::invalid_argument("a malformed key");
        return a.compare(b);
    }

    const char *Name() const override
    {
        return "picky";
    }

    void FindShortestSeparator(std::string *, const Slice &) const override
    {
        std::abort();
    }

    void FindShortSuccessor(std::string *) const override
    {
        std::abort();
    }
};

template <typename Call> bool throws(const Call &call)
{
    try {
        call();
        return false;
    } catch (const std::invalid_argument &) {
        return true;
    }
}

void a_comparators_exception_reaches_a_reader(void **state)
{
    const Picky picky;
    Scene scene;
    scene.options.comparator = &picky;
    expect_ok(scene.open());
    scene.fill(100);
    scene.db->CompactRange(nullptr, nullptr);
    expect_ok(scene.db->Put(WriteOptions(), "z", "last"));
    assert_true(throws([&] { return scene.get("malformed"); }));
    const std::unique_ptr<Iterator> iter(scene.db->NewIterator(ReadOptions()));
    assert_true(throws([&] { iter->Seek("malformed"); }));
    assert_false(iter->Valid());
    iter->Seek("a");
    assert_true(iter->Valid() && iter->value() == "last");
    expect_ok(scene.get("7"));
}

void a_comparators_exception_in_a_write_ends_the_process(void **state)
{
    constexpr int terminated = 42;
    const Picky picky;
    Scene scene;
    scene.options.comparator = &picky;
    const pid_t child = fork();
    if (child == 0) {
        std::set_terminate([] { _exit(terminated); });
        if (scene.open().ok() && scene.db->Put(WriteOptions(), "a", "").ok())
            throws([&] { return scene.db->Put(WriteOptions(), "malformed", ""); });
        _exit(0);
    }
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFEXITED(status) && WEXITSTATUS(status) == terminated);
}

// Like one that needs an interpreter's lock, which the program's thread holds.
struct Exclusive final : Picky {
    int Compare(const Slice &a, const Slice &b) const override
    {
        while (locked && std::this_thread::get_id() != owner) {
            awaited = true;
            Env::Default()->SleepForMicroseconds(1000);
        }
        return a.compare(b);
    }

    const std::thread::id owner = std::this_thread::get_id();
    std::atomic<bool> locked = false;
    mutable std::atomic<bool> awaited = false;
};

void use_without_filling_a_memtable(const Scene &scene)
{
    DB &db = *scene.db;
    WriteOptions synced;
    synced.sync = true;
    expect_ok(db.Put(synced, "small", "value"));
    ReadOptions reading;
    reading.snapshot = db.GetSnapshot();
    expect_ok(db.Delete(WriteOptions(), "small"));
    expect_ok(scene.get("0"));
    std::unique_ptr<Iterator> iter(db.NewIterator(reading));
    iter->SeekToLast();
    assert_true(iter->Valid() && iter->key() == "small");
    iter.reset();
    db.ReleaseSnapshot(reading.snapshot);
    std::string stats;
    assert_true(db.GetProperty("leveldb.stats", &stats));
    const Range all("", "z");
    uint64_t size = 0;
    db.GetApproximateSizes(&all, 1, &size);
    assert_true(size > 0);
}

// A call that did wait would never return.
void calls_go_on_while_another_thread_is_stuck_in_the_comparator(void **state)
{
    Exclusive exclusive;
    Scene scene;
    scene.options.comparator = &exclusive;
    expect_ok(scene.open());
    scene.fill(1000);
    scene.db->CompactRange(nullptr, nullptr);
    scene.fill(1000);
    exclusive.locked = true;
    std::thread compaction([&] { scene.db->CompactRange(nullptr, nullptr); });
    while (!exclusive.awaited)
        std::this_thread::yield();
    use_without_filling_a_memtable(scene);

    Scene other;
    other.options.write_buffer_size = 64 << 10;
    expect_ok(other.open());
    other.fill(5000);
    other.db.reset();
    exclusive.locked = false;
    compaction.join();
}

struct Unreliable final : FilterPolicy {
    const char *Name() const override
    {
        return "unreliable";
    }

    void CreateFilter(const Slice *, int, std::string *dst) const override
    {
        if (builds++ == 0)
            throw std::runtime_error("not yet");
        dst->append("summary");
    }

    bool KeyMayMatch(const Slice &, const Slice &filter) const override
    {
        probes += filter == "summary";
        throw std::runtime_error("cannot say");
    }

    mutable std::atomic<int> builds = 0, probes = 0;
};

void a_filter_policy_that_throws_loses_nothing(void **state)
{
    const Unreliable policy;
    Scene scene;
    scene.options.filter_policy = &policy;
    expect_ok(scene.open());
    scene.fill(100);
    scene.db->CompactRange(nullptr, nullptr);
    scene.db->CompactRange(nullptr, nullptr);
    expect_ok(scene.get("7"));
    assert_true(policy.builds > 1 && policy.probes > 0);
}

void a_batch_with_a_key_too_long_is_refused_whole(void **state)
{
    Scene scene;
    expect_ok(scene.open());
    WriteBatch batch;
    batch.Put("first", "");
    batch.Put(std::string(2 << 20, 'k'), "");
    assert_true(scene.db->Write(WriteOptions(), &batch).IsInvalidArgument());
    assert_true(scene.get("first").IsNotFound());
}

void snapshots_that_are_left_end_with_the_database(void **state)
{
    Scene scene;
    const size_t descriptors = usage_of("/proc/self/fd").files;
    expect_ok(scene.open());
    assert_non_null(scene.db->GetSnapshot());
    scene.db.reset();
    assert_int_equal(usage_of("/proc/self/fd").files, descriptors);
}

void threads_share_a_database_and_a_cache(void **state)
{
    Scene scene;
    expect_ok(scene.open());
    const std::unique_ptr<Cache> cache(NewLRUCache(10));
    static std::atomic<int> right, departed;
    const auto work = [&](const std::string &key) {
        for (int i = 0; i < 500; i++) {
            std::string value;
            const Status put = scene.db->Put(WriteOptions(), key, key + std::to_string(i));
            ReadOptions reading;
            reading.snapshot = scene.db->GetSnapshot();
            right += put.ok() && scene.db->Get(reading, key, &value).ok() &&
                     value == key + std::to_string(i);
            scene.db->ReleaseSnapshot(reading.snapshot);
            cache->Release(cache->Insert(std::to_string(i % 20), nullptr, 1,
                                         [](const Slice &, void *) { departed++; }));
        }
    };
    std::thread other(work, "other");
    work("main");
    other.join();
    assert_int_equal(right, 1000);
    assert_int_equal(departed, 990);
}

// A sanitizer's allocator may be locked in the child of a process that is allocating.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
constexpr bool sanitized = true;
#else
constexpr bool sanitized = false;
#endif

// Returns whether every call on the inherited objects was refused.
bool use_and_release_in_child(Scene &scene, const Snapshot *snapshot, Iterator *iter)
{
    iter->Next();
    const bool refused = !iter->Valid() && iter->status().IsInvalidArgument() &&
                         scene.get("0").IsInvalidArgument() &&
                         scene.db->Put(WriteOptions(), "child", "").IsInvalidArgument();
    delete iter;
    scene.db->ReleaseSnapshot(scene.db->GetSnapshot());
    scene.db->ReleaseSnapshot(snapshot);
    scene.db.reset();
    return refused;
}

// The other thread holds the lock on the snapshots at some of the forks.
void a_forked_child_releases_what_it_inherited_and_harms_nothing(void **state)
{
    (void)state;
    Scene scene;
    expect_ok(scene.open());
    scene.fill(10);
    const Snapshot *snapshot = scene.db->GetSnapshot();
    std::unique_ptr<Iterator> iter(scene.db->NewIterator(ReadOptions()));
    iter->SeekToFirst();
    std::atomic<bool> done = false;
    std::thread other([&] {
        while (!done && !sanitized)
            scene.db->ReleaseSnapshot(scene.db->GetSnapshot());
    });
    int failures = 0;
    for (int round = 0; round < 30 && failures == 0; round++) {
        const pid_t child = fork();
        if (child == 0) {
            alarm(60);
            _exit(use_and_release_in_child(scene, snapshot, iter.release()) ? 0 : 1);
        }
        int status = -1;
        failures += child < 0 || waitpid(child, &status, 0) != child || status != 0;
    }
    done = true;
    other.join();
    assert_int_equal(failures, 0);
    iter.reset();
    scene.fill(20);
    expect_ok(scene.open());
    expect_ok(scene.get("19"));
    assert_true(scene.get("child").IsNotFound());
}

// Leaves the keys a, b and c in tables, and damages the value of b.
void store_a_damaged_large_value(Scene &scene)
{
    expect_ok(scene.open());
    std::string value(200000, 0);
    uint64_t seed = 1;
    for (const char *key : {"a", "c", "b"}) {
        for (char &byte : value)
            byte = static_cast<char>(next_random(&seed));
        expect_ok(scene.db->Put(WriteOptions(), key, value));
    }
    scene.db->CompactRange(nullptr, nullptr);
    scene.db.reset();
    const path directory = path_join(&scene.root, "db");
    image stored = image_read(&directory);
    for (size_t i = 0; i < stored.count; i++) {
        void *found = memmem(stored.files[i].bytes, stored.files[i].size, &value[100000], 32);
        if (found != nullptr)
            *static_cast<char *>(found) ^= 1;
    }
    image_write(&stored, &directory);
    image_free(&stored);
}

void an_iterator_reports_a_damaged_large_value_through_its_status(void **state)
{
    Scene scene;
    store_a_damaged_large_value(scene);
    expect_ok(scene.open());
    const std::unique_ptr<Iterator> iter(scene.db->NewIterator(ReadOptions()));
    iter->SeekToFirst();
    assert_true(iter->Valid() && iter->value().size() == 200000);
    expect_ok(iter->status());
    iter->Next();
    assert_false(iter->Valid());
    assert_true(iter->status().IsCorruption());
    assert_true(contains(iter->status().ToString(), ".table"));
    assert_true(scene.get("b").IsCorruption());
    expect_ok(scene.get("c"));
}

} // namespace

int main()
{
    const CMUnitTest tests[] = {
        cmocka_unit_test(a_comparators_exception_in_a_write_ends_the_process),
        cmocka_unit_test(a_comparators_exception_reaches_a_reader),
        cmocka_unit_test(calls_go_on_while_another_thread_is_stuck_in_the_comparator),
        cmocka_unit_test(an_env_with_files_of_its_own_is_refused_by_name),
        cmocka_unit_test(an_env_that_passes_files_on_is_accepted),
        cmocka_unit_test(the_log_hears_of_events_even_if_it_throws),
        cmocka_unit_test(closing_does_not_use_the_log),
        cmocka_unit_test(the_cache_takes_the_memory_of_block_cache),
        cmocka_unit_test(a_filter_policy_that_throws_loses_nothing),
        cmocka_unit_test(a_batch_with_a_key_too_long_is_refused_whole),
        cmocka_unit_test(snapshots_that_are_left_end_with_the_database),
        cmocka_unit_test(threads_share_a_database_and_a_cache),
        cmocka_unit_test(a_forked_child_releases_what_it_inherited_and_harms_nothing),
        cmocka_unit_test(an_iterator_reports_a_damaged_large_value_through_its_status),
    };
    return cmocka_run_group_tests(tests, nullptr, nullptr);
}
