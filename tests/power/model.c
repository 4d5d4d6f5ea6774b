#include "model.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "harness.h"

void require_ok(sks_status status, const char *call)
{
    if (status != SKS_OK)
        database_fault("%s: %s: %s", call, sks_status_name(status), sks_error_message());
}

void model_apply(struct model *model, const struct step *step)
{
    for (size_t i = 0; i < step->change_count; i++)
        for (uint32_t key = step->changes[i].first; key < step->changes[i].end; key++)
            model->stamps[key] = step->changes[i].stamp;
}

bool model_equals(const struct model *a, const struct model *b)
{
    return memcmp(a->stamps, b->stamps, sizeof a->stamps) == 0;
}

uint64_t get_stamp(sks_db *db, uint32_t number)
{
    struct key key;
    sks_buffer value = {0};
    const sks_status status = sks_get(db, key_of(number, &key), &value);
    if (status == SKS_NOT_FOUND)
        return ABSENT;
    require_ok(status, "sks_get");
    const uint64_t stamp = stamp_of(sks_buffer_slice(&value));
    sks_buffer_free(&value);
    return stamp;
}

void model_read_database(struct model *model, sks_db *db)
{
    memset(model, 0, sizeof *model);
    sks_iter *iter;
    REQUIRE_OK(sks_iter_create(db, NULL, &iter));
    uint32_t least_next = 0;
    for (sks_status status; (status = sks_iter_next(iter)) != SKS_NOT_FOUND;) {
        require_ok(status, "sks_iter_next");
        const uint32_t number = number_of(sks_iter_key(iter));
        if (number < least_next)
            database_fault("a scan returns key %u out of order", number);
        least_next = number + 1;
        model->stamps[number] = stamp_of(sks_iter_value(iter));
    }
    sks_iter_destroy(iter);
    for (uint32_t number = 0; number < KEY_COUNT; number++)
        if (get_stamp(db, number) != model->stamps[number])
            database_fault("a get and a scan disagree about key %u", number);
}

void model_load(struct model *model, const char *path)
{
    memset(model, 0, sizeof *model);
    FILE *file = fopen(path, "rb");
    if (file == NULL && errno == ENOENT)
        return;
    if (file == NULL || fread(model, sizeof *model, 1, file) != 1 || fclose(file) != 0)
        harness_fault(path);
}

void model_save(const struct model *model, const char *path)
{
    FILE *file = fopen(path, "wb");
    if (file == NULL || fwrite(model, sizeof *model, 1, file) != 1 || fclose(file) != 0)
        harness_fault(path);
}
