// What a program sees at the edges of a database's life.
#include "transcript.h"

#include <leveldb/env.h>

#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <typeinfo>

using namespace leveldb;

namespace transcript
{
namespace
{

void try_to_open(const Options &options, const std::string &name)
{
    auto *db = reinterpret_cast<DB *>(Env::Default()); // which the call must overwrite
    note("open " + name, DB::Open(options, name, &db));
    note("is null", db == nullptr);
    delete db;
}

void meet_refusals()
{
    Options options;
    try_to_open(options, "missing");
    try_to_open(options, "no/parent");
    options.create_if_missing = true;
    try_to_open(options, "no/parent");
    {
        const auto db = open(options, "held");
        try_to_open(options, "held");
        note("destroy", DestroyDB("held", options));
    }
    options.error_if_exists = true;
    try_to_open(options, "held");
    note("destroy", DestroyDB("held", options));
    note("is left", Env::Default()->FileExists("held"));
    note("destroy nothing", DestroyDB("held", options));
    note("repair nothing", RepairDB("repaired", options));
    note("repair", RepairDB("repaired", options));
    try_to_open(Options(), "repaired");
    note("a file", WriteStringToFile(Env::Default(), "text", "file"));
    note("destroy a file", DestroyDB("file", options));
}

void require(bool condition)
{
    if (!condition)
        std::abort();
}

void meet_another_comparator()
{
    struct Named final : Comparator {
        int Compare(const Slice &a, const Slice &b) const override
        {
            return b.compare(a);
        }
        const char *Name() const override
        {
            return name;
        }
        void FindShortestSeparator(std::string *, const Slice &) const override
        {
        }
        void FindShortSuccessor(std::string *) const override
        {
        }
        const char *name = "a \"quoted\" name";
    } named;
    Options options;
    options.comparator = &named;
    open(options, "ordered").reset();
    open(Options(), "plain").reset();
    try_to_open(Options(), "ordered");
    try_to_open(options, "plain");
    named.name = "another";
    try_to_open(options, "ordered");
}

// Root may write anywhere, so it acts as another user here.
void meet_missing_permissions()
{
    constexpr uid_t nobody = 65534;
    const uid_t user = geteuid();
    require(chmod(".", 0755) == 0 && mkdir("sealed", 0555) == 0 && mkdir("closed", 0) == 0);
    require(user != 0 || seteuid(nobody) == 0);
    Options options;
    for (const bool create : {false, true}) {
        options.create_if_missing = create;
        for (const char *name : {"sealed", "sealed/db", "closed", "closed/db", "file", "file/db"})
            try_to_open(options, name);
    }
    require(seteuid(user) == 0 && rmdir("closed") == 0);
}

// The child is forked before this process has threads, and holds the database until told.
void meet_the_lock_of_another_process()
{
    std::array<int, 2> ready = {};
    std::array<int, 2> done = {};
    char byte = 0;
    require(pipe(ready.data()) == 0 && pipe(done.data()) == 0);
    const pid_t child = fork();
    require(child >= 0);
    if (child == 0) {
        const auto db = open(Options(), "theirs");
        _exit(!db || close(done[1]) != 0 || write(ready[1], &byte, 1) != 1 ||
              read(done[0], &byte, 1) != 0);
    }
    require(close(ready[1]) == 0 && read(ready[0], &byte, 1) == 1);
    try_to_open(Options(), "theirs");
    note("destroy", DestroyDB("theirs", Options()));
    int status = -1;
    require(close(done[1]) == 0 && waitpid(child, &status, 0) == child && status == 0);
    try_to_open(Options(), "theirs");
}

void run_clean_up_functions(Iterator *iter)
{
    static std::array<int, 4> numbers = {1, 2, 3, 4};
    for (int &number : numbers)
        iter->RegisterCleanup(
            [](void *first, void *second) {
                note("cleaned", std::to_string(*static_cast<int *>(first)));
                note("second", second == numbers.data());
            },
            &number, numbers.data());
    note(*iter);
    iter->SeekToFirst();
    note(*iter);
    delete iter;
}

void ask_about(DB &db)
{
    for (const Slice name : {Slice("leveldb.stats"), Slice("leveldb.stats\0", 14), Slice("stats"),
                             Slice("leveldb.num-files-at-level6"), Slice()}) {
        std::string value = "as it was";
        note("is a property", db.GetProperty(name, &value));
        note("is empty", value.empty());
    }
    db.CompactRange(nullptr, nullptr);
    const std::array<Range, 2> ranges = {Range("", "z"), Range("y", "z")};
    std::array<uint64_t, 2> sizes = {};
    db.GetApproximateSizes(ranges.data(), 2, sizes.data());
    note("has bytes", sizes[0] > 0);
    note("has none", sizes[1]);
}

void use_a_database()
{
    const auto db = open(Options(), "db");
    WriteBatch batch;
    note("nothing", db->Write(WriteOptions(), &batch));
    note("no batch", db->Write(WriteOptions(), nullptr));
    note("base put", db->DB::Put(WriteOptions(), "a", std::string(3 << 20, 'v')));
    note("base delete", db->DB::Delete(WriteOptions(), "b"));
    note("no data", db->Put(WriteOptions(), Slice(), Slice()));
    batch.Put("c", "d");
    batch.Append(batch);
    note(batch);
    for (const char *key : {"a", "b", ""}) {
        std::string value = key;
        note("get into the key", db->Get(ReadOptions(), value, &value));
        note("got", value);
    }
    ask_about(*db);
    run_clean_up_functions(db->NewIterator(ReadOptions()));
    run_clean_up_functions(NewEmptyIterator());
    run_clean_up_functions(NewErrorIterator(Status::Corruption("a", "b")));
    const DB &base = *db;
    note("has a type", typeid(base) != typeid(DB) && dynamic_cast<const void *>(&base) == &base);
}

// It is made before the library is first called, and so is destroyed after all that is the
// library's own.
struct UsedAtExit {
    std::unique_ptr<DB> db;

    ~UsedAtExit()
    {
        if (db == nullptr)
            return;
        std::string value;
        note("put at exit", db->Put(WriteOptions(), "last", BytewiseComparator()->Name()));
        db->CompactRange(nullptr, nullptr);
        db.reset();
        note("get at exit", open(Options(), "at-exit")->Get(ReadOptions(), "last", &value));
        note("got", value);
        note("env at exit", Env::Default()->FileExists("at-exit"));
    }
} used_at_exit;

} // namespace

void try_databases()
{
    meet_the_lock_of_another_process();
    meet_refusals();
    meet_another_comparator();
    meet_missing_permissions();
    use_a_database();
    used_at_exit.db = open(Options(), "at-exit");
}

} // namespace transcript
