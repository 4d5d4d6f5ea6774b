/* Included before anything else, this puts a source file under the scheduler (scheduler.h).
 *
 * Each atomic operation first offers to switch threads. The threads are coroutines, so thread-local
 * variables go into one section, whose contents the scheduler exchanges at each switch.
 */
#ifndef TESTS_MEMTABLE_MAP_SCHEDULED_H
#define TESTS_MEMTABLE_MAP_SCHEDULED_H

#include <stdatomic.h>

#include "tests/memtable/map/scheduler.h"

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
#define _Thread_local __attribute__((section("per_thread")))

#define STEP(object)                                                                               \
    __extension__({                                                                                \
        __auto_type stepped_ = (object);                                                           \
        scheduler_step(stepped_);                                                                  \
        stepped_;                                                                                  \
    })

/* The compiler's own name for an operation. One thread runs at a time, so orders do not matter. */
#ifdef __clang__
#define BUILTIN(clang, gcc, object, ...) __c11_atomic_##clang(STEP(object), __VA_ARGS__)
#define SWAP_ORDERS __ATOMIC_RELAXED, __ATOMIC_RELAXED
#else
#define BUILTIN(clang, gcc, object, ...) __atomic_##gcc(STEP(object), __VA_ARGS__)
#define SWAP_ORDERS false, __ATOMIC_RELAXED, __ATOMIC_RELAXED
#endif

#undef atomic_load
#undef atomic_load_explicit
#define atomic_load(object) BUILTIN(load, load_n, object, __ATOMIC_RELAXED)
#define atomic_load_explicit(object, order) atomic_load(object)

#undef atomic_store
#undef atomic_store_explicit
#define atomic_store(object, value) BUILTIN(store, store_n, object, value, __ATOMIC_RELAXED)
#define atomic_store_explicit(object, value, order) atomic_store(object, value)

#undef atomic_exchange
#undef atomic_exchange_explicit
#define atomic_exchange(object, value)                                                             \
    BUILTIN(exchange, exchange_n, object, value, __ATOMIC_RELAXED)
#define atomic_exchange_explicit(object, value, order) atomic_exchange(object, value)

#undef atomic_fetch_add
#undef atomic_fetch_add_explicit
#define atomic_fetch_add(object, value)                                                            \
    BUILTIN(fetch_add, fetch_add, object, value, __ATOMIC_RELAXED)
#define atomic_fetch_add_explicit(object, value, order) atomic_fetch_add(object, value)

#undef atomic_fetch_sub
#undef atomic_fetch_sub_explicit
#define atomic_fetch_sub(object, value)                                                            \
    BUILTIN(fetch_sub, fetch_sub, object, value, __ATOMIC_RELAXED)
#define atomic_fetch_sub_explicit(object, value, order) atomic_fetch_sub(object, value)

#undef atomic_fetch_or
#undef atomic_fetch_or_explicit
#define atomic_fetch_or(object, value) BUILTIN(fetch_or, fetch_or, object, value, __ATOMIC_RELAXED)
#define atomic_fetch_or_explicit(object, value, order) atomic_fetch_or(object, value)

#undef atomic_compare_exchange_strong
#undef atomic_compare_exchange_strong_explicit
#define atomic_compare_exchange_strong(object, from, to)                                           \
    BUILTIN(compare_exchange_strong, compare_exchange_n, object, from, to, SWAP_ORDERS)
#define atomic_compare_exchange_strong_explicit(object, from, to, ...)                             \
    atomic_compare_exchange_strong(object, from, to)

#undef atomic_compare_exchange_weak
#undef atomic_compare_exchange_weak_explicit
#define atomic_compare_exchange_weak(object, from, to)                                             \
    atomic_compare_exchange_strong(object, from, to)
#define atomic_compare_exchange_weak_explicit(object, from, to, ...)                               \
    atomic_compare_exchange_weak(object, from, to)

#endif
