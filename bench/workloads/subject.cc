#include "subject.h"

namespace bench
{

EngineOptions engine_options(const Settings &settings, const Path &path)
{
    return {.path = path,
            .no_mmap = settings.no_mmap,
            .blob_files = settings.files,
            .budget_bytes = settings.budget_mib << 20,
            .data_bytes = settings.entries * (settings.value_size + sizeof(KeyBuffer)),
            .compat_library = settings.compat_library};
}

Subject::Subject(const Settings &chosen)
    : settings(chosen), data(chosen), zipf(chosen.entries, 4 * chosen.reads),
      latencies((chosen.entries + latency_stride - 1) / latency_stride),
      popularity_(chosen.entries, 7), open_engine_(find_engine(chosen.engine)),
      scratch_(chosen.directory), heap_at_start_(heap_bytes())
{
}

Path Subject::discard()
{
    close();
    loaded = false;
    sorted_and_at_rest = false;
    return scratch_.fresh_database();
}

void Subject::open(bool sync)
{
    EngineOptions options = engine_options(settings, path());
    options.sync = sync;
    engine_ = open_engine_(options);
}

void Subject::close()
{
    if (engine_ != nullptr)
        engine_->close();
    engine_.reset();
}

void Subject::reopen()
{
    close();
    open();
}

double Subject::heap_growth() const
{
    return heap_bytes() - heap_at_start_;
}

} // namespace bench
