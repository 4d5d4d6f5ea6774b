#include "callbacks.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* The state and the destructor that a program passes with a comparator or a filter policy. */
struct owner {
    void *state;
    compat_destructor destructor;
};

struct leveldb_comparator_t {
    struct owner owner;
    compat_compare compare;
    sks_comparator native;
};

struct leveldb_filterpolicy_t {
    struct owner owner;
    compat_summarize summarize; /* NULL in the built-in policy */
    compat_may_match may_match;
    sks_filter native;
};

static void release_state(const struct owner *owner)
{
    if (owner->destructor != NULL)
        owner->destructor(owner->state);
}

/* LevelDB accepts an empty name and Skipstone does not, so this name replaces it. */
static const char unnamed[] = "(unnamed)";

static const char leveldb_bytewise[] = "leveldb.BytewiseComparator";

static const char *ask_name(compat_name name, void *state)
{
    const char *text = name != NULL ? name(state) : NULL;
    return text != NULL && *text != '\0' ? text : unnamed;
}

/* LevelDB never hands a callback NULL for an empty key. */
static const char *text_of(sks_slice bytes)
{
    return bytes.data != NULL ? bytes.data : "";
}

static int compare_keys(void *context, sks_slice a, sks_slice b)
{
    const leveldb_comparator_t *comparator = context;
    return comparator->compare(comparator->owner.state, text_of(a), a.size, text_of(b), b.size);
}

leveldb_comparator_t *leveldb_comparator_create(void *state, compat_destructor destructor,
                                                compat_compare compare, compat_name name)
{
    leveldb_comparator_t *comparator = malloc(sizeof *comparator);
    if (comparator == NULL)
        return NULL;
    /* LevelDB's API does not guarantee that equal keys have equal bytes, so the engine is not told
     * that they do. */
    *comparator = (leveldb_comparator_t){
        .owner = {state, destructor},
        .compare = compare,
        .native = {.name = ask_name(name, state),
                   .compare = compare != NULL ? compare_keys : NULL,
                   .context = comparator},
    };
    return comparator;
}

void leveldb_comparator_destroy(leveldb_comparator_t *comparator)
{
    if (comparator != NULL)
        release_state(&comparator->owner);
    free(comparator);
}

const sks_comparator *native_order(leveldb_comparator_t *comparator)
{
    /* LevelDB treats a comparator of this name as the default comparator. */
    if (comparator == NULL || strcmp(comparator->native.name, leveldb_bytewise) == 0)
        return NULL;
    return &comparator->native;
}

const char *comparator_name(const sks_comparator *order)
{
    if (order == NULL)
        return leveldb_bytewise;
    return order->name == unnamed ? "" : order->name;
}

static void *build_summary(void *context, const sks_slice *keys, size_t count, size_t *size)
{
    const leveldb_filterpolicy_t *policy = context;
    const char **texts = calloc(count + 1, sizeof *texts);
    size_t *sizes = calloc(count + 1, sizeof *sizes);
    char *summary = NULL;
    if (texts != NULL && sizes != NULL && count <= INT_MAX) {
        for (size_t i = 0; i < count; i++) {
            texts[i] = text_of(keys[i]);
            sizes[i] = keys[i].size;
        }
        *size = 0;
        summary = policy->summarize(policy->owner.state, texts, sizes, (int)count, size);
        if (summary == NULL && *size == 0) /* an empty summary, not a failure */
            summary = malloc(1);
    }
    free(texts);
    free(sizes);
    return summary;
}

static bool may_contain(void *context, sks_slice summary, sks_slice key)
{
    const leveldb_filterpolicy_t *policy = context;
    return policy->may_match(policy->owner.state, text_of(key), key.size, text_of(summary),
                             summary.size) != 0;
}

leveldb_filterpolicy_t *leveldb_filterpolicy_create(void *state, compat_destructor destructor,
                                                    compat_summarize summarize,
                                                    compat_may_match may_match, compat_name name)
{
    leveldb_filterpolicy_t *policy = malloc(sizeof *policy);
    if (policy == NULL)
        return NULL;
    *policy = (leveldb_filterpolicy_t){
        .owner = {state, destructor},
        .summarize = summarize,
        .may_match = may_match,
        .native = {.name = ask_name(name, state),
                   .build = build_summary,
                   .may_contain = may_match != NULL ? may_contain : NULL,
                   .context = policy},
    };
    return policy;
}

leveldb_filterpolicy_t *leveldb_filterpolicy_create_bloom(int bits_per_key)
{
    (void)bits_per_key;
    return calloc(1, sizeof(leveldb_filterpolicy_t));
}

void leveldb_filterpolicy_destroy(leveldb_filterpolicy_t *policy)
{
    if (policy != NULL)
        release_state(&policy->owner);
    free(policy);
}

const sks_filter *native_filter(leveldb_filterpolicy_t *policy)
{
    return policy != NULL && policy->summarize != NULL ? &policy->native : NULL;
}
