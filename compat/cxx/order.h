// A program's comparator, as one database calls it. No exception passes from it into the engine.
//
// A read changes nothing, so it runs on with a made-up answer, and the exception is thrown again
// once the engine has returned. Anywhere else a made-up answer would be stored as the order of the
// keys, so the process ends, as after a crash.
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

    // From now on a thread that needs the comparator stops for good, so it may be destroyed.
    void withdraw()
    {
        withdrawn_ = true;
    }

  private:
    // The innermost read of this thread. A comparator may read another database.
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
