#include "clock.h"

#include "base/os/system.h"
#include "handles.h"
#include "tests/support/support.h"

/* How often an idle background thread looks for work. */
enum { TICK_MS = 200 };

void use_driven_clock(void)
{
    take_control();
}

void use_real_system(void)
{
    os = &system_native;
}

void pass_time(leveldb_t *db, unsigned ms)
{
    run_background_jobs(native_db(db));
    while (ms > 0) {
        const unsigned step = ms < TICK_MS ? ms : TICK_MS;
        advance_clock(step);
        run_background_jobs(native_db(db));
        ms -= step;
    }
}
