#include "simulated.h"

#include "clock.h"
#include "tests/faults/mount.h"
#include "tests/faults/verdict.h"
#include "tests/support/support.h"

static struct disk *mounted;
static uint64_t luck = 1;
static void (*observer)(void);

static struct fault planned;
static bool armed;
static unsigned strikes;

static int strike(unsigned call)
{
    static const unsigned kinds[] = {[READS] = CALL_READS,
                                     [WRITES] = CALL_WRITES,
                                     [CHANGES] = CALL_CHANGES,
                                     [CHANGES_THAT_TAKE_SPACE] = CALL_TAKES_SPACE};
    if (!armed || (call & kinds[planned.among]) == 0)
        return 0;
    if (planned.spared > 0) {
        planned.spared--;
        return 0;
    }
    if (strikes++ == 0 && planned.shortens && (call & (CALL_READS | CALL_WRITES)) != 0)
        return FAULT_SHORT;
    armed = planned.lasts;
    return planned.error;
}

static int intercept(unsigned call)
{
    if (observer != NULL && (call & CALL_CHANGES) != 0)
        observer();
    return strike(call);
}

void simulated_begin(void)
{
    verdict_reset();
    mount_install();
    observer = NULL;
    armed = false;
    simulated_swap(disk_create(luck++));
}

void simulated_end(void)
{
    simulated_replace(NULL);
    use_real_system();
    EXPECT(verdict() == NULL, "%s", verdict());
}

struct disk *simulated_after_power_loss(void)
{
    return disk_after_power_loss(mounted, &luck);
}

struct disk *simulated_after_kill(void)
{
    return disk_after_kill(mounted);
}

struct disk *simulated_swap(struct disk *next)
{
    struct disk *before = mounted;
    mounted = next;
    mount_disk(next, intercept);
    return before;
}

void simulated_replace(struct disk *next)
{
    disk_destroy(simulated_swap(next));
}

size_t simulated_usage(void)
{
    size_t bytes = 0;
    for (size_t i = 0; i < mounted->visible.count; i++)
        bytes += mounted->nodes[mounted->visible.items[i].node]->pages.cache.size;
    return bytes;
}

void simulated_watch(void (*observe)(void))
{
    observer = observe;
}

void fault_begin(struct fault fault)
{
    planned = fault;
    armed = true;
    strikes = 0;
}

unsigned fault_strikes(void)
{
    return strikes;
}

void fault_end(void)
{
    armed = false;
}
