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

    // A get fills the buffer as its last step, so a nested get from a comparator can use the same
    // buffer.
    sks_buffer *get() const
    {
        return &kept_.buffer;
    }

  private:
    // This struct has no destructor. The destructors of static objects run after those of
    // thread-local objects, and may still call Get().
    struct Kept {
        sks_buffer buffer;
        size_t most; // the largest capacity to keep; 0 unless thread exit will free the buffer
    };

    void trim();

    static inline thread_local Kept this_thread = {};
    Kept &kept_ = this_thread;
};

} // namespace drop_in
