/* The input is a saved map. One that loads must be in order, and save and load again alike. */
#include "skipstone/map.h"
#include "tests/fuzz/files.h"

static sks_buffer saved(sks_map *map)
{
    sks_buffer bytes = {0};
    OK(sks_map_save(map, write_buffer, &bytes));
    return bytes;
}

static void give(sks_map *map, seed_taker *take, void *context)
{
    sks_buffer bytes = saved(map);
    take(context, sks_buffer_slice(&bytes));
    sks_buffer_free(&bytes);
}

static void make_seeds(seed_taker *take, void *context)
{
    sks_map *map;
    sks_map *descending;
    OK(sks_map_create(NULL, &map));
    OK(sks_map_view(map, &(sks_map_bounds){.descending = true}, &descending));
    give(map, take, context);
    for (int i = 0; i < 20; i++)
        OK(sks_map_put(map, text("%.*s", i, "a key of some length"), text("%*s", 7 * i, "")));
    give(map, take, context);
    give(descending, take, context);
    sks_map_destroy(descending);
    sks_map_destroy(map);
}

static void expect_round_trip(sks_map *map)
{
    sks_buffer bytes = saved(map);
    sks_slice rest = sks_buffer_slice(&bytes);
    sks_map *again;
    bool equal = false;
    OK(sks_map_load(NULL, read_slice, &rest, &again));
    OK(sks_map_equal(map, again, &equal)); /* which searches for every key in each */
    assert_true(equal && rest.size == 0);
    sks_map_destroy(again);
    sks_buffer_free(&bytes);
}

static bool decode(sks_slice input)
{
    sks_map *map;
    const sks_status status = sks_map_load(NULL, read_slice, &input, &map);
    if (status == SKS_OK)
        expect_round_trip(map);
    else
        EXPECT(map == NULL && (status == SKS_CORRUPT || status == SKS_UNSUPPORTED), "%s",
               sks_error_message());
    sks_map_destroy(map);
    return status == SKS_OK;
}

const struct target map_target = {"map", make_seeds, decode, NULL};
