/* Chooses how a step compresses.
 *
 * A table is first written quickly. Once the database is idle it is packed: rewritten in smaller
 * blocks with a dictionary and hard compression, if a trial shows that to save an eighth. What is
 * merged into a packed table keeps a dictionary, or a disk that held the data might no longer.
 */
#ifndef COMPACTION_PACKING_H
#define COMPACTION_PACKING_H

#include "compaction/picker.h"

/* Sets `compression`, whose dictionary lies in `storage`. Sets `declined` for a step that was
 * only to pack, and would not repay it. Its table is then never picked for that again. */
sks_status packing_choose(const struct step *step, const struct picker_input *input,
                          sks_buffer *storage, struct compression *compression, bool *declined);

#endif
