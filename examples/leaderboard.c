/* A leaderboard on the concurrent map. Each key is a score and a name, and needs no value. Scores
 * are padded with zeros, so that they sort bytewise in numeric order. */
#include <stdio.h>

#include <skipstone/map.h>

static sks_status record(sks_map *board, unsigned score, const char *name)
{
    char key[64];
    (void)snprintf(key, sizeof key, "%04u %.40s", score, name);
    return sks_map_put(board, sks_text(key), sks_text(""));
}

/* Other threads could go on recording during this walk. */
static sks_status print_best(sks_map *board, int places)
{
    sks_map_iter *iter;
    sks_status status = sks_map_iter_create(board, &iter);
    for (int place = 1; status == SKS_OK && place <= places; place++) {
        status = sks_map_iter_prev(iter);
        const sks_slice key = sks_map_iter_key(iter);
        if (status == SKS_OK)
            printf("%d. %.*s\n", place, (int)key.size, (const char *)key.data);
    }
    sks_map_iter_destroy(iter);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

/* Makes a view of the entries above `entry`. The view's size gives the rank, and its first entry is
 * the one to beat. */
static sks_status print_standing(sks_map *board, const char *entry)
{
    const sks_slice key = sks_text(entry);
    sks_map *ahead;
    size_t count = 0;
    sks_buffer rival = {0};
    sks_status status =
        sks_map_view(board, &(sks_map_bounds){.from = &key, .exclude_from = true}, &ahead);
    if (status == SKS_OK)
        status = sks_map_size(ahead, &count);
    if (status == SKS_OK)
        status = sks_map_find(board, SKS_GT, key, &rival, NULL);
    if (status == SKS_OK)
        printf("%s is number %zu, behind %s\n", entry, count + 1, (const char *)rival.data);
    sks_buffer_free(&rival);
    sks_map_destroy(ahead);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

int main(void)
{
    static const struct {
        unsigned score;
        const char *name;
    } games[] = {{310, "ada"}, {95, "bo"}, {1200, "cy"}, {640, "di"}, {150, "ed"}};
    sks_map *board;
    sks_status status = sks_map_create(NULL, &board);
    for (size_t i = 0; status == SKS_OK && i < sizeof games / sizeof *games; i++)
        status = record(board, games[i].score, games[i].name);
    if (status == SKS_OK)
        status = print_best(board, 3);
    if (status == SKS_OK)
        status = print_standing(board, "0150 ed");
    if (status != SKS_OK)
        (void)fprintf(stderr, "%s\n", sks_error_message());
    sks_map_destroy(board);
    return status != SKS_OK;
}
