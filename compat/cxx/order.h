// Wraps a program's comparator for one database, and keeps its exceptions out of the engine.
//
// If the comparator throws during a read, the read continues with a bytewise comparison, which is
// safe because a read changes nothing. The exception is rethrown once the engine has returned. In
// any other operation a wrong comparison could store keys out of order, so the process is
// terminated, and the database recovers as from a crash.
#pragma once

#include "c_api.h"

#include <leveldb/comparator.h>

#include <atomic>
#include <exception>

namespace drop_in
{

class Order
{
  public:
    explicit Order(const leveldb::Comparator *comparator);
    Order(const Order &) = delete;
    Order &operator=(const Order &) = delete;

    leveldb_comparator_t *handle() const
    {
        return handle_.get();
    }

    // Whether the engine runs the program's code to compare keys.
    bool is_custom() const
    {
        return custom_;
    }

    // Makes a call of the C API that only reads.
    template <typename Call> void read(const Call &call) const
    {
        if (!custom_)
            return call();
        Reading reading(*this);
        call();
        reading.rethrow();
    }

    // After this call, any thread that needs the comparator blocks forever. The program may then
    // destroy the comparator.
    void withdraw()
    {
        withdrawn_ = true;
    }

  private:
    // A read in progress on this thread. Reads can nest, because a comparator may read another
    // database. `current` is the innermost read.
    struct Reading {
        explicit Reading(const Order &of);
        ~Reading();
        void rethrow() const;

        static thread_local Reading *current;
        const Order &order;
        Reading *outer;
        std::exception_ptr thrown;
    };

    static int compare(void *self, const char *a, size_t a_size, const char *b, size_t b_size);
    void handle_exception() const;

    const leveldb::Comparator &comparator_;
    std::string name_;
    Owned<leveldb_comparator_t, leveldb_comparator_destroy> handle_;
    bool custom_;
    std::atomic<bool> withdrawn_ = false;
};

} // namespace drop_in
