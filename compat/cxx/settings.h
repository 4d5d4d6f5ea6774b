// Converts a program's Options to the options of the C API. It also owns the callbacks, so it must
// live as long as the engine may call them.
#pragma once

#include "order.h"

#include <leveldb/options.h>

namespace drop_in
{

class Settings
{
  public:
    explicit Settings(const leveldb::Options &options);

    const leveldb_options_t *handle() const
    {
        return &handle_;
    }

    Order &order()
    {
        return order_;
    }

    // Writes a line to `info_log`, if there is one.
    void log(const char *line) const noexcept;

    // LevelDB logs nothing as it closes, so a program may have destroyed its logger by then.
    void stop_logging()
    {
        logger_ = nullptr;
    }

  private:
    // The `state` argument of the C API's filter policy.
    struct Filter {
        const leveldb::FilterPolicy *policy = nullptr;
        std::string name;
    };

    void take_filter(const leveldb::FilterPolicy &policy);
    void take_cache(const leveldb::Cache &cache);

    Order order_;
    std::atomic<leveldb::Logger *> logger_;
    Filter filter_;
    Owned<leveldb_filterpolicy_t, leveldb_filterpolicy_destroy> filter_handle_;
    leveldb_options_t handle_ = {};
};

} // namespace drop_in
