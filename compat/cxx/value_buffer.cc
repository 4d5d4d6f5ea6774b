#include "value_buffer.h"

#include <pthread.h>

namespace drop_in
{

// The largest buffer that a thread keeps between gets.
constexpr size_t most_kept = size_t{1} << 20;

void ValueBuffer::trim()
{
    const auto at_thread_exit = [](void *kept) {
        sks_buffer_free(&static_cast<Kept *>(kept)->buffer);
        static_cast<Kept *>(kept)->most = 0;
    };
    static pthread_key_t key;
    static const bool has_key = pthread_key_create(&key, at_thread_exit) == 0;
    if (kept_.most == 0 && has_key && pthread_setspecific(key, &kept_) == 0)
        kept_.most = most_kept;
    if (kept_.buffer.capacity > kept_.most)
        sks_buffer_free(&kept_.buffer);
}

} // namespace drop_in
