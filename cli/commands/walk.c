#include "commands/walk.h"

#include "terminal/progress.h"

typedef sks_status (*iterator_maker)(sks_db *db, const sks_range *range, sks_iter **iter);

static outcome walk_with(iterator_maker create, const arguments *given, sks_db *db,
                         entry_visitor visit, void *context, uint64_t *count)
{
    sks_status (*step)(sks_iter *) = given->flag[FLAG_REVERSE] ? sks_iter_prev : sks_iter_next;
    sks_iter *iter = NULL;
    uint64_t visited = 0;
    outcome result = check(create(db, &given->range, &iter));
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

outcome walk(const arguments *given, sks_db *db, entry_visitor visit, void *context,
             uint64_t *count)
{
    return walk_with(sks_iter_create, given, db, visit, context, count);
}

outcome walk_keys(const arguments *given, sks_db *db, entry_visitor visit, void *context,
                  uint64_t *count)
{
    return walk_with(sks_iter_create_keys, given, db, visit, context, count);
}
