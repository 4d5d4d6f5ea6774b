#include "compaction/step.h"

/* A table that overlaps more than this many older tables is too wide, whatever their sizes. The
 * limit keeps measuring cheap. */
enum { SPAN_MAX = 64 };

static bool is_within_reach(struct run span, struct run anchor, uint64_t reach)
{
    return span.count <= anchor.count || (span.count <= SPAN_MAX && run_bytes(span) <= reach);
}

/* Returns the tables of the anchor's run that a newer table over the anchor overlaps. As a rule the
 * newer table reaches neither of the anchor's neighbours, which spares a search. */
static struct run span_beneath(struct run floor, struct run anchor, const struct table *table)
{
    const struct order *order = &table->settings->order;
    const bool reaches_back =
        anchor.tables > floor.tables &&
        order_compare(order, table->properties.first, anchor.tables[-1]->properties.last) <= 0;
    const bool reaches_on = anchor.tables + anchor.count < floor.tables + floor.count &&
                            order_compare(order, table->properties.last,
                                          anchor.tables[anchor.count]->properties.first) >= 0;
    return reaches_back || reaches_on ? run_over(floor, table_extent(table)) : anchor;
}

/* Returns the share of one table of a part that counts as lying over the anchor. Only the first and
 * the last table of a part can reach beyond the anchor. */
static double share_over(struct run floor, struct run anchor, struct run part, size_t index,
                         uint64_t reach, bool *is_narrow)
{
    const bool is_end = index == 0 || index + 1 == part.count;
    const struct run span = is_end ? span_beneath(floor, anchor, part.tables[index]) : anchor;
    *is_narrow = is_within_reach(span, anchor, reach);
    if (span.count <= anchor.count)
        return 1;
    return span.count <= SPAN_MAX ? MIN((double)run_bytes(anchor) / (double)run_bytes(span), 1)
                                  : (double)anchor.count / (double)span.count;
}

static void add_part(struct stack *stack, struct run floor, struct run part, uint64_t reach)
{
    for (size_t i = 0; i < part.count; i++) {
        const struct table *table = part.tables[i];
        bool is_narrow;
        const double share = share_over(floor, stack->anchor, part, i, reach, &is_narrow);
        stack->all.bytes += share * (double)table->size;
        if (table->properties.newest > stack->surveyed)
            stack->all.unsurveyed_keys += share * (double)table->properties.keys;
        if (!is_narrow && stack->wide == NULL)
            stack->wide = &part.tables[i];
    }
    stack->all.runs += part.count > 0;
}

struct key_counts stack_count_keys(const struct version *version, size_t run, struct run anchor,
                                   uint64_t ceiling)
{
    struct key_counts counts = {0};
    for (size_t above = run + 1; above < version->run_count; above++) {
        const struct run part = run_over(version->runs[above], run_extent(anchor));
        for (size_t i = 0; i < part.count; i++) {
            const struct properties *properties = &part.tables[i]->properties;
            if (properties->newest > ceiling)
                continue;
            const double share = share_over(version->runs[run], anchor, part, i, 0, &(bool){false});
            counts.keys += share * (double)properties->keys;
            counts.tombstones += share * (double)properties->tombstones;
        }
    }
    return counts;
}

struct stack stack_measure(const struct version *version, size_t run, struct run anchor,
                           uint64_t reach)
{
    struct stack stack = {run, anchor, run_bytes(anchor), UINT64_MAX, .top = run + 1};
    for (size_t i = 0; i < anchor.count; i++)
        stack.surveyed = MIN(stack.surveyed, anchor.tables[i]->hints.surveyed);
    for (size_t above = run + 1; above < version->run_count; above++) {
        add_part(&stack, version->runs[run], run_over(version->runs[above], run_extent(anchor)),
                 reach);
        if (stack.wide == NULL) {
            stack.narrow = stack.all;
            stack.top = above + 1;
        }
    }
    return stack;
}

static struct extent widen(struct extent extent, struct run part)
{
    if (part.count == 0)
        return extent;
    const struct order *order = &part.tables[0]->settings->order;
    const struct extent more = run_extent(part);
    return (struct extent){
        order_compare(order, more.first, extent.first) < 0 ? more.first : extent.first,
        order_compare(order, more.last, extent.last) > 0 ? more.last : extent.last};
}

static void add_up(struct step *step)
{
    step->bytes = 0;
    for (size_t i = 0; i < step->parts.count; i++)
        step->bytes += run_bytes(step->parts.items[i]);
    step->written_bytes = step->bytes;
}

/* Gathers the tables of each newer run that overlap some tables of the oldest run, and the older
 * tables that those overlap in turn. */
static struct run gather(struct step *step, const struct version *version, struct run floor)
{
    step->extent = run_extent(floor);
    for (size_t i = step->parts.count; i-- > 0;) {
        const struct run part = run_over(version->runs[step->run + i], step->extent);
        step->parts.items[i] = part;
        step->extent = widen(step->extent, part);
    }
    return step->parts.items[0];
}

sks_status step_reserve(struct step *step, const struct version *version)
{
    return ARRAY_RESERVE(&step->parts, MAX(version->run_count, SURVEYED_ANCHORS_MAX));
}

static void merge_stack(struct step *step, const struct version *version, const struct stack *stack,
                        uint64_t reach)
{
    step->kind = STEP_MERGE;
    step->run = stack->run;
    /* Tables that are each narrow may together reach too far, and the step then takes fewer runs.
     * But the step always takes one run that overlaps the anchor, or it would change nothing. */
    size_t least = 1;
    for (size_t run = stack->top; --run > stack->run;)
        if (run_over(version->runs[run], run_extent(stack->anchor)).count > 0)
            least = run - stack->run + 1;
    struct run floor;
    assert(stack->top - stack->run <= step->parts.capacity);
    for (size_t count = stack->top - stack->run;; count--) {
        step->parts.count = count;
        floor = gather(step, version, stack->anchor);
        if (count == least || is_within_reach(floor, stack->anchor, reach))
            break;
    }
    /* The step rewrites the anchor's neighbours too. So it also takes the newer tables over those
     * neighbours, unless that would bring in yet more neighbours. The neighbours are then not due
     * again at once. */
    if (floor.count > stack->anchor.count && gather(step, version, floor).count > floor.count)
        gather(step, version, stack->anchor);
    add_up(step);
}

void step_rewrite(struct step *step, enum step_kind kind, size_t run, struct run tables)
{
    step->parts.count = 0;
    ARRAY_PUSH(&step->parts, tables);
    step->kind = kind;
    step->run = run;
    step->extent = run_extent(tables);
    add_up(step);
}

/* Cutting a table at every boundary of a very long run would make a great many tiny tables. */
static void split_wide_table(struct step *step, const struct version *version,
                             const struct stack *stack)
{
    assert(stack->wide != NULL && stack->top < version->run_count);
    const struct run floor = version->runs[stack->run];
    const size_t index = (size_t)(stack->anchor.tables - floor.tables);
    const size_t first = index - MIN(index, SPAN_MAX / 2);
    const size_t end = MIN(floor.count, index + stack->anchor.count + SPAN_MAX / 2);
    step->boundaries = (struct run){floor.tables + first, end - first};
    step_rewrite(step, STEP_SPLIT, stack->top, (struct run){stack->wide, 1});
}

void step_for_stack(struct step *step, const struct version *version, const struct stack *stack,
                    uint64_t reach, bool splits)
{
    if (splits)
        split_wide_table(step, version, stack);
    else
        merge_stack(step, version, stack, reach);
}

void step_survey(struct step *step, size_t run, const struct run *anchors, size_t count)
{
    step_trivial(step);
    step->kind = STEP_SURVEY;
    step->run = run;
    step->extent =
        (struct extent){run_extent(anchors[0]).first, run_extent(anchors[count - 1]).last};
    for (size_t i = 0; i < count; i++)
        ARRAY_PUSH(&step->parts, anchors[i]);
}

bool step_for_trivial_move(struct step *step, const struct version *version, size_t run,
                           const struct table *table)
{
    if (run == 0 || run_over(version->runs[run - 1], table_extent(table)).count > 0)
        return false;
    step_trivial(step);
    step->extent = table_extent(table);
    return true;
}

void step_trivial(struct step *step)
{
    *step = (struct step){STEP_TRIVIAL, .parts = step->parts};
    step->parts.count = 0;
}

void step_free(struct step *step)
{
    ARRAY_FREE(&step->parts);
}
