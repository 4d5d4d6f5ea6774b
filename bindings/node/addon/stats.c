/* The engine's statistics as an object. */
#include "exports.h"
#include "job.h"

struct stats_job {
    struct job job;
    sks_stats stats;
};

static sks_status run_stats(struct job *job)
{
    return sks_get_stats(job->db, &((struct stats_job *)job)->stats);
}

static bool deliver_stats(struct job *job, napi_value *object)
{
    const sks_stats *stats = &((struct stats_job *)job)->stats;
    const struct {
        const char *name;
        uint64_t number;
    } fields[] = {
        {"sequence", stats->sequence},
        {"memtableBytes", stats->memtable_bytes},
        {"memtableMemory", stats->memtable_memory},
        {"cacheMemory", stats->cache_memory},
        {"logBytes", stats->log_bytes},
        {"tableBytes", stats->table_bytes},
        {"tableKeys", stats->table_keys},
        {"deadBytes", stats->dead_bytes},
        {"compactionDebtBytes", stats->compaction_debt_bytes},
        {"rangeDeletes", stats->range_deletes},
        {"snapshots", stats->snapshots},
        {"stallNs", stats->stall_ns},
        {"syncs", stats->syncs},
        {"backgroundErrors", stats->background_errors},
    };
    bool succeeded = check_node(job->env, napi_create_object(job->env, object));
    for (size_t i = 0; succeeded && i < sizeof fields / sizeof *fields; i++)
        succeeded = set_number(job->env, *object, fields[i].name, fields[i].number);
    return succeeded;
}

bool export_stats(struct call *call)
{
    struct stats_job draft = {.job = {.run = run_stats, .deliver = deliver_stats}};
    return take_handle(call, HANDLE_DATABASE, &draft.job.handle) &&
           job_start(call, &draft.job, sizeof draft);
}
