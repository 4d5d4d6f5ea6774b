/* Makes a dictionary for a table's blocks, out of evenly spaced pieces of the tables that it is
 * made from. Training one gains next to nothing over that. */
#ifndef SSTABLE_DICTIONARY_H
#define SSTABLE_DICTIONARY_H

#include "sstable/run.h"

/* The run is not empty. */
sks_status dictionary_draw(struct run run, sks_buffer *dictionary);

/* About what share of their size the tables would keep, going by a trial on other blocks than those
 * in the dictionary. */
sks_status dictionary_try(struct run run, const struct compression *compression, double *share);

#endif
