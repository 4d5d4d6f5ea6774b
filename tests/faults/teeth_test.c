/* A sync that the simulation does not miss is either needless or untested. */
#include <string.h>

#include "tests/faults/simulation.h"
#include "tests/faults/sync_site.h"
#include "tests/support/support.h"

enum { SEEDS_MAX = 150, STEPS = 20 };

extern const struct sync_site *const first_site[] __asm__("__start_sync_sites");
extern const struct sync_site *const end_of_sites[] __asm__("__stop_sync_sites");

const struct sync_site *sync_site_taken_out;

static const char *try_seed(uint64_t seed, const struct sync_site *taken_out)
{
    sync_site_taken_out = taken_out;
    return simulate(&(struct scenario){seed, STEPS, TROUBLE_CRASHES, 0}, &(struct tally){0});
}

/* Few seeds reach the crash that needs this one sync, so its search starts at a seed that does. */
static uint64_t first_seed(const struct sync_site *site)
{
    return strcmp(site->function, "directory_sync_names") == 0 ? 65 : 0;
}

static bool is_missed(const struct sync_site *site)
{
    static bool passes_whole[SEEDS_MAX];
    print_message("without the sync in %s() at %s:%ld\n", site->function, site->file, site->line);
    for (uint64_t tries = 0; tries < SEEDS_MAX; tries++) {
        const uint64_t seed = (first_seed(site) + tries) % SEEDS_MAX;
        const char *failure = try_seed(seed, site);
        if (failure == NULL)
            continue;
        print_message("    %s\n", failure);
        failure = passes_whole[seed] ? NULL : try_seed(seed, NULL);
        EXPECT(failure == NULL, "but it fails with the sync too: %s", failure);
        return passes_whole[seed] = true;
    }
    print_message("    nothing went wrong\n");
    return false;
}

static void the_simulation_fails_without_any_one_sync(void **state)
{
    size_t sites = 0;
    size_t missed = 0;
    for (const struct sync_site *const *site = first_site; site != end_of_sites; site++, sites++)
        missed += is_missed(*site);
    EXPECT(sites > 0 && missed == sites, "only %zu of %zu syncs were missed", missed, sites);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(the_simulation_fails_without_any_one_sync)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
