#include "compaction/packing.h"

#include "sstable/dictionary.h"

#define PACKED_SHARE_MAX 0.875

static bool mostly_has_dictionary(struct run run)
{
    uint64_t bytes = 0;
    for (size_t i = 0; i < run.count; i++)
        bytes += table_has_dictionary(run.tables[i]) ? run.tables[i]->size : 0;
    return bytes > run_bytes(run) / 2;
}

sks_status packing_choose(const struct step *step, const struct picker_input *input,
                          sks_buffer *storage, struct compression *compression, bool *declined)
{
    const struct run floor = step->parts.items[0];
    *compression = (struct compression){.effort = step->run == 0 ? EFFORT_USUAL : EFFORT_QUICK};
    /* Newer runs are cut into pieces, which are too small for a dictionary each. */
    const bool inherits = step->run == 0 && mostly_has_dictionary(floor);
    if (!floor.tables[0]->settings->compress || (step->kind != STEP_PACK && !inherits))
        return SKS_OK;
    TRY(dictionary_draw(floor, storage));
    const bool has_time = step->kind == STEP_PACK || input->idle || input->short_of_space;
    *compression =
        (struct compression){has_time ? EFFORT_HARD : EFFORT_USUAL, buffer_slice(storage)};
    double share = 0;
    if (step->kind == STEP_PACK)
        TRY(dictionary_try(floor, compression, &share));
    if (share <= PACKED_SHARE_MAX)
        return SKS_OK;
    floor.tables[0]->hints.resists_packing = true;
    *declined = true;
    return SKS_OK;
}
