/* Finds the name that a mistyped word was probably meant to be. */
#ifndef CLI_SUGGESTION_H
#define CLI_SUGGESTION_H

#include <stddef.h>

/* Start with `typed` set and the rest zero. */
typedef struct {
    const char *typed;
    const char *best; /* NULL until a name comes close enough */
    size_t distance;
} suggestion;

void suggestion_consider(suggestion *search, const char *name);

#endif
