/* Repairs a closed database, and lists the damage that it finds. */
#include "exports.h"
#include "monitor.h"
#include "packing.h"

struct repair_job {
    struct job job;
    sks_status listing; /* the first failure to list a fault */
};

static sks_status pack_damage(sks_buffer *packed, const sks_damage *damage)
{
    TRY(pack_item(packed, sks_text(damage->file)));
    TRY(pack_item(packed, sks_text(damage->message)));
    TRY(pack_count(packed, damage->keys_at_risk));
    TRY(pack_item(packed, damage->first));
    return pack_item(packed, damage->last);
}

static void list_damage(void *context, const sks_damage *damage)
{
    struct repair_job *repair = context;
    if (repair->listing == SKS_OK)
        repair->listing = pack_damage(&repair->job.output, damage);
}

static sks_status run_repair(struct job *job)
{
    TRY(sks_repair(job->input.data, NULL, list_damage, job));
    return ((struct repair_job *)job)->listing;
}

bool export_repair(struct call *call)
{
    struct repair_job draft = {.job = {.run = run_repair, .deliver = job_deliver_output}};
    return take_monitor(call, &draft.job) && job_start(call, &draft.job, sizeof draft);
}
