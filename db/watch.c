#include "db/watch.h"

void findings_free(struct findings *findings)
{
    for (size_t i = 0; i < findings->loaded_tables.count; i++)
        table_release(findings->loaded_tables.items[i]);
    ARRAY_FREE(&findings->loaded_tables);
    sks_buffer_free(&findings->key);
}

void watches_add(struct watch **list, struct watch *watch)
{
    assert(!watch->is_listed);
    watch->next = *list;
    watch->is_listed = true;
    *list = watch;
}

void watches_remove(struct watch **list, struct watch *watch)
{
    assert(watch->is_listed);
    while (*list != watch)
        list = &(*list)->next;
    *list = watch->next;
    watch->is_listed = false;
}

void watches_see_batch(struct watch *first, const struct order *order,
                       const struct memtable_batch *batch)
{
    for (struct watch *watch = first; watch != NULL; watch = watch->next) {
        sks_slice key = {0};
        if (!watch->findings.conflict)
            watch->findings.conflict = read_set_meets_batch(watch->reads, order, batch, &key);
        if (key.data != NULL) /* Without memory, the conflict has no key. */
            (void)buffer_assign(&watch->findings.key, key);
    }
}

static void see_table(struct watch *watch, const struct order *order, struct table *table)
{
    if (!read_set_meets(watch->reads, order, table->properties.first, table->properties.last))
        return;
    if (table->properties.keys <= read_set_count(watch->reads) &&
        ARRAY_APPEND(&watch->findings.loaded_tables, table) == SKS_OK)
        table_retain(table);
    else
        watch->findings.needs_recheck = true;
}

void watches_see_load(struct watch *first, const struct order *order, struct run tables,
                      bool replaces_all)
{
    for (struct watch *watch = first; watch != NULL; watch = watch->next) {
        watch->findings.conflict |= replaces_all && read_set_count(watch->reads) != 0;
        for (size_t i = 0; i < tables.count; i++)
            see_table(watch, order, tables.tables[i]);
    }
}
