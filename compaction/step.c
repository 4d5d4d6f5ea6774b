#include "compaction/step.h"

/* A table that overlaps more than this many older tables is too wide, whatever their sizes. The
 * limit keeps measuring cheap. */
enum { SPAN_MAX = 64 };

static bool is_within_reach(struct run span, struct run anchor, uint64_t reach)
{
    return span.count <= anchor.count || (span.count <= SPAN_MAX && run_bytes(span) <= reach);
}

static void add_overlap(struct overlap *overlap, const struct table *table, double share,
                        uint64_t oldest_reader)
{
    overlap->bytes += share * (double)table->size;
    overlap->keys += share * (double)table->properties.keys;
    if (table->properties.newest <= oldest_reader)
        overlap->tombstones += share * (double)table->properties.tombstones;
}

/* Only the first and the last table of a part can reach beyond the anchor. */
static void add_part(struct stack *stack, struct run floor, struct run part, uint64_t reach,
                     uint64_t oldest_reader)
{
    for (size_t i = 0; i < part.count; i++) {
        const bool end = i == 0 || i + 1 == part.count;
        const struct run span = end ? run_over(floor, table_extent(part.tables[i])) : stack->anchor;
        const bool narrow = is_within_reach(span, stack->anchor, reach);
        const double share = narrow ? (double)stack->bytes / (double)run_bytes(span)
                                    : (double)stack->anchor.count / (double)span.count;
        add_overlap(&stack->all, part.tables[i], MIN(share, 1), oldest_reader);
        if (!narrow && stack->wide == NULL) {
            stack->wide = &part.tables[i];
            stack->wide_span = span.count;
        }
    }
    stack->all.runs += part.count > 0;
}

struct stack stack_measure(const struct version *version, size_t run, struct run anchor,
                           uint64_t reach, uint64_t oldest_reader)
{
    struct stack stack = {run, anchor, run_bytes(anchor), .top = run + 1};
    for (size_t i = 0; i < anchor.count; i++) {
        stack.keys += anchor.tables[i]->properties.keys;
        stack.referenced_bytes += anchor.tables[i]->properties.referenced_bytes;
    }
    for (size_t above = run + 1; above < version->run_count; above++) {
        add_part(&stack, version->runs[run], run_over(version->runs[above], run_extent(anchor)),
                 reach, oldest_reader);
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
    step->bytes = step->keys = 0;
    for (size_t i = 0; i < step->parts.count; i++) {
        const struct run part = step->parts.items[i];
        step->bytes += run_bytes(part);
        for (size_t k = 0; k < part.count; k++)
            step->keys += part.tables[k]->properties.keys;
    }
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
    return ARRAY_RESERVE(&step->parts, MAX(version->run_count, 1));
}

void step_merge(struct step *step, const struct version *version, const struct stack *stack,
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

void step_split(struct step *step, const struct version *version, const struct stack *stack)
{
    assert(stack->wide != NULL && stack->top < version->run_count);
    step->boundaries = version->runs[stack->run];
    step_rewrite(step, STEP_SPLIT, stack->top, (struct run){stack->wide, 1});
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
