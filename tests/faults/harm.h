/* Damages the disk that a crash left behind, and checks the guarantees of verify and repair. */
#ifndef TESTS_FAULTS_HARM_H
#define TESTS_FAULTS_HARM_H

#include "tests/faults/crash.h"

/* Whether the database has a log or a table. Without either, only the manifest shows that a
 * database exists. */
bool disk_holds_data(const struct disk *disk);

/* Mounts the disk, and tells whether it has logs or tables that the manifest does not list. */
bool disk_has_leftovers(struct disk *disk);

/* Copies the crash's disk, removes, truncates or alters one file, and repairs the copy. */
void harm_examine(struct inquiry *inquiry, const struct crash *crash);

/* Repairs the disk of a crash whose manifest had been lost after a clean close. */
void harm_examine_repair(struct inquiry *inquiry, const struct crash *crash);

/* Fails unless every file that the manifest's copy lists is there, as repair needs. */
void disk_check_manifest_copy(struct disk *disk);

#endif
