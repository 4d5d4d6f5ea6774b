#include "commands/walk.h"

#include "terminal/progress.h"

outcome walk(const arguments *given, sks_db *db, entry_visitor visit, void *context,
             uint64_t *count)
{
    sks_status (*step)(sks_iter *) = given->flag[FLAG_REVERSE] ? sks_iter_prev : sks_iter_next;
    sks_iter *iter = NULL;
    uint64_t visited = 0;
    outcome result = check(sks_iter_create(db, &given->range, &iter));
    while (result == DONE && visited < given->limit) {
        sks_status status = step(iter);
        if (status != SKS_OK) {
            result = status == SKS_NOT_FOUND ? DONE : check(status);
            break;
        }
        if (visit)
            result = visit(context, iter);
        progress_count(++visited);
    }
    sks_iter_destroy(iter);
    if (count)
        *count = visited;
    return result;
}
