/* The contents of a database, as the stamp of each key's value. */
#ifndef TESTS_POWER_MODEL_H
#define TESTS_POWER_MODEL_H

#include "entry.h"
#include "plan.h"

struct model {
    uint64_t stamps[KEY_COUNT];
};

/* Ends the program with a fault of the database unless `status` is SKS_OK. */
void require_ok(sks_status status, const char *call);
#define REQUIRE_OK(call) require_ok(call, #call)

void model_apply(struct model *model, const struct step *step);
bool model_equals(const struct model *a, const struct model *b);

/* The stamp that a get finds for the key. */
uint64_t get_stamp(sks_db *db, uint32_t number);

/* Reads the whole database by a scan, and requires that gets agree with the scan. */
void model_read_database(struct model *model, sks_db *db);

/* A file outside the disk under test carries the model from one power cut to the next. A missing
 * file stands for an empty database. */
void model_load(struct model *model, const char *path);
void model_save(const struct model *model, const char *path);

#endif
