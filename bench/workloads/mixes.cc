// The workloads that read and write: a mix on two threads, and YCSB's six on one.
#include "workloads.h"

#include <algorithm>

namespace bench
{
namespace
{

bool is_put(uint64_t operation)
{
    return scramble(~operation) % 2 == 0;
}

// Uses the Zipf draws after those that `readhot` used, and wraps round when they run out.
uint64_t mixed_slot(const Subject &subject, uint64_t operation)
{
    return subject.slot_by_rank(subject.zipf[subject.settings.reads + operation]);
}

void get_and_put(const Subject &subject, uint64_t begin, uint64_t end)
{
    const Dataset &data = subject.data;
    const auto client = subject.engine().client();
    KeyBuffer buffer;
    Bytes value;
    for (uint64_t i = begin; i < end; i++) {
        const uint64_t slot = mixed_slot(subject, i);
        const Bytes key = data.key(slot, buffer);
        if (is_put(i)) {
            client->put(key, data.value(slot, updated));
            continue;
        }
        expect(client->get(key, value), "a key is missing", slot);
        expect(value == data.value(slot, updated) || value == data.value(slot, filled),
               "another value", slot);
    }
}

// Remembers what the six mixes wrote, so that each answer has one right value. Inserts go to odd
// slots, at random.
class Ycsb
{
  public:
    using Operation = void (Ycsb::*)();

    explicit Ycsb(Subject &subject) : subject_(subject), insert_order_(subject.settings.entries, 3)
    {
    }

    Figures run(uint64_t count, Operation usual, uint64_t usual_percent, Operation other)
    {
        ensure_loaded(subject_);
        written_.resize(2 * subject_.settings.entries);
        const auto client = subject_.engine().client();
        client_ = client.get();
        const Stopwatch watch;
        for (uint64_t i = 0; i < count; i++)
            (this->*(uniform_.below(100) < usual_percent ? usual : other))();
        return {{"", watch.ns_per(count)}};
    }

    void read()
    {
        get(popular_slot());
    }

    void read_latest()
    {
        const uint64_t age = subject_.zipf[draws_++];
        get(age < inserts_ ? inserted_slot(inserts_ - 1 - age)
                           : subject_.slot_by_rank(age - inserts_));
    }

    void update()
    {
        put(popular_slot());
    }

    void insert()
    {
        put(inserted_slot(inserts_++));
    }

    void read_modify_write()
    {
        const uint64_t slot = popular_slot();
        get(slot);
        put(slot);
    }

    void scan()
    {
        uint64_t slot = popular_slot();
        Entry entry;
        client_->open_iterator();
        bool found = client_->seek(subject_.data.key(slot, key_), entry);
        for (uint64_t left = uniform_.below(100);; left--) {
            subject_.expect_entry(found, entry, slot, generation(slot));
            slot += slot % 2 == 0 && !written_[slot + 1] ? 2U : 1U;
            if (left == 0 || slot >= written_.size())
                break;
            found = client_->next(entry);
        }
        client_->close_iterator();
    }

  private:
    uint64_t popular_slot()
    {
        return subject_.slot_by_rank(subject_.zipf[draws_++]);
    }

    uint64_t inserted_slot(uint64_t insert) const
    {
        return 2 * insert_order_[insert % subject_.settings.entries] + 1;
    }

    Generation generation(uint64_t slot) const
    {
        return written_[slot] ? updated : filled;
    }

    void get(uint64_t slot)
    {
        subject_.expect_value(*client_, slot, generation(slot));
    }

    void put(uint64_t slot)
    {
        client_->put(subject_.data.key(slot, key_), subject_.data.value(slot, updated));
        written_[slot] = true;
    }

    Subject &subject_;
    const Shuffle insert_order_;
    Client *client_ = nullptr;
    std::vector<bool> written_;
    Uniform uniform_{200};
    uint64_t draws_ = 0;
    uint64_t inserts_ = 0;
    KeyBuffer key_{};
};

} // namespace

Figures mix_from_two_threads(Subject &subject)
{
    ensure_loaded(subject);
    const uint64_t count = subject.settings.reads;
    const Stopwatch watch;
    in_parallel(2, count, [&](uint64_t begin, uint64_t end) { get_and_put(subject, begin, end); });
    subject.reopen();
    const double ns = watch.ns_per(count);

    const auto client = subject.engine().client();
    for (uint64_t i = 0; i < count; i += count / 2000 + 1)
        if (is_put(i))
            subject.expect_value(*client, mixed_slot(subject, i), updated);
    return {{"", ns}};
}

std::vector<Workload> ycsb_workloads(Subject &subject)
{
    const auto ycsb = std::make_shared<Ycsb>(subject);
    const auto mix = [&](const char *name, uint64_t count, Ycsb::Operation usual, uint64_t percent,
                         Ycsb::Operation other) {
        return Workload{name, [=] { return ycsb->run(count, usual, percent, other); }, false};
    };
    const uint64_t count = subject.settings.reads;
    // In the order that YCSB recommends, with the two that insert last.
    return {
        mix("ycsb-a", count, &Ycsb::read, 50, &Ycsb::update),
        mix("ycsb-b", count, &Ycsb::read, 95, &Ycsb::update),
        mix("ycsb-c", count, &Ycsb::read, 100, &Ycsb::update),
        mix("ycsb-f", count, &Ycsb::read, 50, &Ycsb::read_modify_write),
        mix("ycsb-d", count, &Ycsb::read_latest, 95, &Ycsb::insert),
        mix("ycsb-e", count / 8 + 1, &Ycsb::scan, 95, &Ycsb::insert),
    };
}

} // namespace bench
