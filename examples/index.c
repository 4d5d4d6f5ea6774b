/* A secondary index kept by transactions. Usage: index DIRECTORY
 *
 *   user/NAME        the user's city
 *   city/CITY/NAME   empty: the index
 */
#include <stdio.h>

#include <skipstone/db.h>

typedef char key_text[128];

static sks_slice index_key(key_text key, const char *city, const char *name)
{
    (void)snprintf(key, sizeof(key_text), "city/%.50s/%.50s", city, name);
    return sks_text(key);
}

/* Which index entry to delete depends on the city that was read. If another thread moves the same
 * user meanwhile, the commit fails, so no stale entry is left behind. */
static sks_status write_move(sks_db *transaction, const char *name, const char *city)
{
    key_text user;
    key_text entry;
    (void)snprintf(user, sizeof user, "user/%.50s", name);
    sks_buffer old_city = {0};
    sks_status status = sks_get(transaction, sks_text(user), &old_city);
    if (status == SKS_OK)
        status = sks_delete(transaction, index_key(entry, old_city.data, name), 0);
    sks_buffer_free(&old_city);
    if (status == SKS_OK || status == SKS_NOT_FOUND)
        status = sks_put(transaction, sks_text(user), sks_text(city), 0);
    if (status == SKS_OK)
        status = sks_put(transaction, index_key(entry, city, name), sks_text(""), 0);
    return status;
}

static sks_status move_user(sks_db *db, const char *name, const char *city)
{
    sks_status status;
    do {
        sks_db *transaction;
        status = sks_begin(db, &transaction);
        if (status == SKS_OK)
            status = write_move(transaction, name, city);
        if (status == SKS_OK)
            status = sks_commit(transaction, 0);
        (void)sks_close(transaction);
    } while (status == SKS_CONFLICT);
    return status;
}

static sks_status print_residents(sks_db *db, const char *city)
{
    key_text key;
    const sks_slice prefix = index_key(key, city, "");
    sks_iter *iter;
    sks_status status = sks_iter_create(db, &(sks_range){.prefix = prefix}, &iter);
    while (status == SKS_OK && (status = sks_iter_next(iter)) == SKS_OK) {
        const sks_slice found = sks_iter_key(iter);
        printf("%s: %.*s\n", city, (int)(found.size - prefix.size),
               (const char *)found.data + prefix.size);
    }
    sks_iter_destroy(iter);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

int main(int argc, char **argv)
{
    static const char *const moves[][2] = {
        {"ada", "Lima"}, {"bo", "Oslo"}, {"cy", "Lima"}, {"ada", "Oslo"}};
    if (argc != 2) {
        (void)fprintf(stderr, "usage: index DIRECTORY\n");
        return 1;
    }
    sks_db *db;
    sks_status status = sks_open(argv[1], &(sks_options){.create_if_missing = true}, &db);
    for (size_t i = 0; status == SKS_OK && i < sizeof moves / sizeof *moves; i++)
        status = move_user(db, moves[i][0], moves[i][1]);
    if (status == SKS_OK)
        status = print_residents(db, "Lima");
    if (status == SKS_OK)
        status = print_residents(db, "Oslo");
    if (status != SKS_OK)
        (void)fprintf(stderr, "%s\n", sks_error_message());
    return sks_close(db) != SKS_OK || status != SKS_OK;
}
