#include "suggestion.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>
#include <sys/param.h>

enum { LONGEST_WORD = 31 };

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* The fewest insertions, deletions, replacements and swaps of neighbours from `a` to `b`. */
static size_t edit_distance(const char *a, size_t a_size, const char *b, size_t b_size)
{
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1] = {{0}};
    for (size_t i = 0; i <= a_size; i++) {
        for (size_t j = 0; j <= b_size; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t least = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            least = MIN(least, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && same_letter(a[i - 1], b[j - 2]) &&
                same_letter(a[i - 2], b[j - 1]))
                least = MIN(least, cost[i - 2][j - 2] + 1);
            cost[i][j] = least;
        }
    }
    return cost[a_size][b_size];
}

/* Whether `typed` is what other tools call the command `name`. */
static bool is_other_name(const char *typed, const char *name)
{
    static const char *const pairs[][2] = {
        {"set", "put"},      {"add", "put"},    {"insert", "put"},    {"read", "get"},
        {"cat", "get"},      {"rm", "delete"},  {"remove", "delete"}, {"ls", "scan"},
        {"list", "scan"},    {"keys", "scan"},  {"check", "verify"},  {"info", "stats"},
        {"n", "limit"},      {"max", "limit"},  {"r", "reverse"},     {"start", "from"},
        {"end", "to"},       {"f", "file"},     {"d", "separator"},   {"delimiter", "separator"},
        {"timeout", "wait"}, {"watch", "tail"}, {"follow", "tail"},
    };
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        if (strcasecmp(typed, pairs[i][0]) == 0 && strcmp(name, pairs[i][1]) == 0)
            return true;
    }
    return false;
}

void suggestion_consider(suggestion *search, const char *name)
{
    size_t typed_size = strlen(search->typed);
    size_t name_size = strlen(name);
    if (typed_size > LONGEST_WORD || name_size > LONGEST_WORD)
        return;
    bool abbreviated = typed_size >= 3 && strncmp(search->typed, name, typed_size) == 0;
    size_t distance = abbreviated ? 1 : edit_distance(search->typed, typed_size, name, name_size);
    if (is_other_name(search->typed, name))
        distance = 0;
    size_t tolerated = typed_size > 4 ? 2 : 1;
    if (distance <= tolerated && (!search->best || distance < search->distance)) {
        search->best = name;
        search->distance = distance;
    }
}
