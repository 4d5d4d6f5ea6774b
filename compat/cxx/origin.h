// The process that an object was made in. A forked child has copies of its parent's objects, whose
// locks may be held for ever and whose containers may be half changed.
#pragma once

namespace drop_in
{

class Origin
{
  public:
    // Throws std::bad_alloc if forks cannot be watched.
    Origin();

    bool is_inherited() const
    {
        return forks_at_creation_ != forks;
    }

  private:
    static unsigned forks; // written only in a new child, which has one thread
    static const bool watches_forks;
    unsigned forks_at_creation_ = forks;
};

} // namespace drop_in
