#include "order.h"

#include <unistd.h>

#include <utility>

extern "C" {
#include "callbacks.h"
}

namespace drop_in
{
namespace
{

[[noreturn]] void sleep_until_exit()
{
    for (;;)
        pause();
}

} // namespace

thread_local Order::Reading *Order::Reading::current = nullptr;

Order::Reading::Reading(const Order &of) : order(of), outer(std::exchange(current, this))
{
}

Order::Reading::~Reading()
{
    current = outer;
}

void Order::Reading::rethrow() const
{
    if (thrown != nullptr)
        std::rethrow_exception(thrown);
}

Order::Order(const leveldb::Comparator *comparator)
    : comparator_(comparator != nullptr ? *comparator : *leveldb::BytewiseComparator()),
      name_(comparator_.Name()),
      handle_(allocated(leveldb_comparator_create(
          this, nullptr, compare,
          [](void *self) { return static_cast<Order *>(self)->name_.c_str(); }))),
      custom_(native_order(handle_.get()) != nullptr)
{
}

int Order::compare(void *self, const char *a, size_t a_size, const char *b, size_t b_size)
{
    const Order &order = *static_cast<const Order *>(self);
    if (order.withdrawn_)
        sleep_until_exit();
    try {
        return order.comparator_.Compare({a, a_size}, {b, b_size});
    } catch (...) {
        order.handle_exception();
        return leveldb::Slice(a, a_size).compare({b, b_size});
    }
}

void Order::handle_exception() const
{
    const std::exception_ptr thrown = std::current_exception();
    // This is not a C++ exception, so it is the unwinding of pthread_exit(). Python ends other
    // threads that way when it exits.
    if (thrown == nullptr)
        sleep_until_exit();
    Reading *reading = Reading::current;
    if (reading == nullptr || &reading->order != this)
        std::terminate();
    if (reading->thrown == nullptr)
        reading->thrown = thrown;
}

} // namespace drop_in
