// A program that is built for the real LevelDB, and does what its arguments say, one after another,
// to the directory `db`. It prints the answers. faults.c can make it fail or die on the way.
#include <leveldb/c.h>
#include <leveldb/comparator.h>
#include <leveldb/db.h>
#include <leveldb/env.h>

#include <pthread.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <map>
#include <memory>
#include <vector>

using namespace leveldb;

namespace
{

void require(bool condition)
{
    if (!condition)
        std::abort();
}

void say(const std::string &line)
{
    require(std::puts(line.c_str()) >= 0 && std::fflush(stdout) == 0);
}

struct Backwards final : Comparator {
    int Compare(const Slice &a, const Slice &b) const override
    {
        return b.compare(a);
    }
    const char *Name() const override
    {
        return name.c_str();
    }
    void FindShortestSeparator(std::string *, const Slice &) const override
    {
    }
    void FindShortSuccessor(std::string *) const override
    {
    }
    std::string name;
};

struct PrintedLog final : Logger {
    __attribute__((format(printf, 2, 0))) void Logv(const char *format, va_list values) override
    {
        require(std::vprintf(format, values) >= 0);
        say("");
    }
};

// The number of entries, and a hash of their bytes in order.
class Digest
{
  public:
    void add(const Slice &key, const Slice &value)
    {
        count_++;
        hash_ = hash_ * 31 + std::hash<std::string>()(key.ToString() + '=' + value.ToString());
    }

    std::string text() const
    {
        return std::to_string(count_) + " entries " + std::to_string(hash_);
    }

  private:
    size_t count_ = 0, hash_ = 0;
};

class Client
{
  public:
    explicit Client(std::vector<std::string> words) : words_(std::move(words))
    {
    }

    void run()
    {
        const std::map<std::string, std::function<void()>> actions = {
            {"at", [&] { path_ = next(); }},
            {"create", [&] { options_.create_if_missing = true; }},
            {"new", [&] { options_.error_if_exists = true; }},
            {"log", [&] { options_.info_log = &log_; }},
            {"order", [&] { use_order(next()); }},
            {"open", [&] { open(); }},
            {"close", [&] { db_.reset(); }},
            {"put", [&] { put(next()); }},
            {"compact", [&] { db_->CompactRange(nullptr, nullptr); }},
            {"scan", [&] { scan(); }},
            {"scan-in-c", [&] { scan_in_c(); }},
            {"repair", [&] { say(RepairDB(path_, options_).ToString()); }},
            {"destroy", [&] { say(DestroyDB(path_, options_).ToString()); }},
            {"wait", [&] { require(std::getchar() == EOF); }},
            {"threads", [&] { count_threads(); }},
            {"fork", [&] { go_on_in_a_child(); }},
            {"small-stack", [&] { go_on_with_a_small_stack(); }},
        };
        while (done_ < words_.size())
            actions.at(next())();
        db_.reset();
    }

  private:
    const std::string &next()
    {
        return words_.at(done_++);
    }

    void use_order(const std::string &name)
    {
        order_.name = name;
        options_.comparator = &order_;
    }

    // After a failure it does nothing more.
    void open()
    {
        DB *db = nullptr;
        const Status status = DB::Open(options_, path_, &db);
        db_.reset(db);
        say(status.ToString());
        if (!status.ok())
            done_ = words_.size();
    }

    void put(const std::string &prefix)
    {
        for (int i = 0; i < 200; i++) {
            const std::string key = std::to_string(i) + prefix;
            require(db_->Put(WriteOptions(), key, key + std::string(500, 'v')).ok());
        }
        require(db_->Delete(WriteOptions(), "7" + prefix).ok());
    }

    void scan()
    {
        Digest digest;
        const std::unique_ptr<Iterator> at(db_->NewIterator(ReadOptions()));
        for (at->SeekToFirst(); at->Valid(); at->Next())
            digest.add(at->key(), at->value());
        say(at->status().ok() ? digest.text() : at->status().ToString());
    }

    // Opens, scans and closes in the order that has been chosen.
    void scan_in_c()
    {
        leveldb_comparator_t *order = leveldb_comparator_create(
            &order_, [](void *) {},
            [](void *, const char *a, size_t a_size, const char *b, size_t b_size) {
                return Slice(b, b_size).compare({a, a_size});
            },
            [](void *state) { return static_cast<Backwards *>(state)->Name(); });
        leveldb_options_t *options = leveldb_options_create();
        leveldb_options_set_comparator(options, order);
        char *error = nullptr;
        leveldb_t *db = leveldb_open(options, path_.c_str(), &error);
        require(db != nullptr);
        leveldb_readoptions_t *reading = leveldb_readoptions_create();
        leveldb_iterator_t *at = leveldb_create_iterator(db, reading);
        Digest digest;
        for (leveldb_iter_seek_to_first(at); leveldb_iter_valid(at) != 0; leveldb_iter_next(at)) {
            std::array<size_t, 2> sizes = {};
            const char *key = leveldb_iter_key(at, sizes.data());
            const char *value = leveldb_iter_value(at, &sizes[1]);
            digest.add({key, sizes[0]}, {value, sizes[1]});
        }
        say(digest.text());
        leveldb_iter_destroy(at);
        leveldb_readoptions_destroy(reading);
        leveldb_close(db);
        leveldb_options_destroy(options);
        leveldb_comparator_destroy(order);
    }

    // A thread that has been joined may be listed for a moment longer.
    static void count_threads()
    {
        std::vector<std::string> names;
        for (int tries = 0; tries < 2000 && names.size() != 3; tries++) {
            Env::Default()->SleepForMicroseconds(tries > 0 ? 5000 : 0);
            require(Env::Default()->GetChildren("/proc/self/task", &names).ok());
        }
        say(std::to_string(names.size() - 2) + " thread");
    }

    void go_on_in_a_child()
    {
        const pid_t child = fork();
        int status = -1;
        if (child == 0)
            return;
        require(child > 0 && waitpid(child, &status, 0) == child && status == 0);
        done_ = words_.size();
    }

    void go_on_with_a_small_stack()
    {
        const size_t size = std::max<size_t>(32 << 10, static_cast<size_t>(PTHREAD_STACK_MIN));
        const auto go_on = [](void *self) -> void * {
            static_cast<Client *>(self)->run();
            return nullptr;
        };
        pthread_attr_t attributes;
        pthread_t thread = {};
        require(pthread_attr_init(&attributes) == 0 &&
                pthread_attr_setstacksize(&attributes, size) == 0 &&
                pthread_create(&thread, &attributes, go_on, this) == 0 &&
                pthread_join(thread, nullptr) == 0 && pthread_attr_destroy(&attributes) == 0);
    }

    std::vector<std::string> words_;
    size_t done_ = 0;
    std::string path_ = "db";
    Backwards order_;
    PrintedLog log_;
    Options options_;
    std::unique_ptr<DB> db_;
};

} // namespace

int main(int argc, char **argv)
try {
    Client({argv + 1, argv + argc}).run();
} catch (...) {
    return EXIT_FAILURE;
}
