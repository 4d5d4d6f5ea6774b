#include "db/pacing.h"

#include "compaction/space.h"
#include "compaction/write_stall.h"

enum {
    /* A shorter sleep would consist mostly of the kernel's timer slack. */
    SLEEP_LEAST_NS = 200000,
    INTERVAL_LEAST = 4096,
};

size_t pacing_interval(size_t memtable_size)
{
    return MAX(memtable_size / DELAYS_PER_MEMTABLE, INTERVAL_LEAST);
}

static double delay_per_byte_ns(const struct pacer *pacer, size_t memtable_size)
{
    struct store *store = pacer->store;
    struct superversion *superversion = superversions_retain(&store->superversions);
    const struct version *version = superversion->version;
    double delay_ns = write_delay_for_runs_ns(version);
    /* Waiting for a flush or for compaction helps only while that work is running. */
    if (flusher_is_running(pacer->flusher))
        delay_ns += write_delay_for_flush_ns(superversion, memtable_size);
    if (compactor_is_running(pacer->compactor))
        delay_ns += write_delay_for_debt_ns(version, space_allowance(store->space, version));
    superversion_release(superversion);
    return delay_ns;
}

void pacer_charge(struct pacer *pacer, size_t bytes)
{
    const size_t memtable_size = directory_memtable_size(&pacer->store->directory);
    const uint64_t earned_ns =
        (uint64_t)(delay_per_byte_ns(pacer, memtable_size) * (double)MIN(bytes, memtable_size));
    if (earned_ns == 0 || atomic_fetch_add(&pacer->owed_ns, earned_ns) + earned_ns < SLEEP_LEAST_NS)
        return;
    const uint64_t delay_ns = atomic_exchange(&pacer->owed_ns, 0);
    const uint64_t now_ns = os->monotonic_ns();
    uint64_t resume_ns = pacer->resume_ns;
    while (!atomic_compare_exchange_weak(&pacer->resume_ns, &resume_ns,
                                         MAX(resume_ns, now_ns) + delay_ns))
        continue;
    pacer->delayed_ns += delay_ns;
}

void pacer_sleep(struct pacer *pacer)
{
    uint64_t resume_ns = pacer->resume_ns;
    const uint64_t now_ns = os->monotonic_ns();
    if (now_ns < resume_ns)
        os->sleep_ns(resume_ns - now_ns);
    /* If another writer has moved the deadline meanwhile, the new deadline stays. */
    atomic_compare_exchange_strong(&pacer->resume_ns, &resume_ns, 0);
}
