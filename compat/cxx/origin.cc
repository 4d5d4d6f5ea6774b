#include "origin.h"

#include <pthread.h>

#include <new>

namespace drop_in
{

unsigned Origin::forks = 0;

const bool Origin::watches_forks =
    pthread_atfork(nullptr, nullptr, []() noexcept { forks++; }) == 0;

Origin::Origin()
{
    if (!watches_forks)
        throw std::bad_alloc();
}

} // namespace drop_in
