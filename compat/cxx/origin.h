// Records which process created an object. A forked child has copies of its parent's objects, in
// which a mutex may be locked forever and a container may be half updated.
#pragma once

namespace drop_in
{

class Origin
{
  public:
    // Throws std::bad_alloc if the fork handler could not be registered.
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
