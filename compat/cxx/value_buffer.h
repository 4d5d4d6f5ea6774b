// The buffer through which a get passes its value. Each thread keeps one, since an allocation for
// each get would cost more than a tenth of a fast one.
#pragma once

#include <skipstone/base.h>

namespace drop_in
{

class ValueBuffer
{
  public:
    ValueBuffer() = default;
    ValueBuffer(const ValueBuffer &) = delete;
    ValueBuffer &operator=(const ValueBuffer &) = delete;

    ~ValueBuffer()
    {
        if (kept_.buffer.capacity > kept_.most)
            trim();
    }

    // A get fills it last of all, so one that a comparator makes meanwhile can share it.
    sks_buffer *get() const
    {
        return &kept_.buffer;
    }

  private:
    // It has no destructor, since those of static objects run after a thread's, and may get.
    struct Kept {
        sks_buffer buffer;
        size_t most; // 0 unless the thread's exit will free the buffer
    };

    void trim();

    static inline thread_local Kept this_thread = {};
    Kept &kept_ = this_thread;
};

} // namespace drop_in
