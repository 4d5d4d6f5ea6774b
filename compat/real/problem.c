#include "problem.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void problem_set(struct problem *problem, enum problem_kind kind, const char *format, ...)
{
    if (problem->kind != PROBLEM_NONE)
        return;
    problem->kind = kind;
    va_list arguments;
    va_start(arguments, format);
    if (vasprintf(&problem->text, format, arguments) < 0)
        problem->text = NULL;
    va_end(arguments);
}

const char *problem_text(const struct problem *problem)
{
    return problem->text != NULL ? problem->text : "out of memory";
}

void problem_clear(struct problem *problem)
{
    free(problem->text);
    *problem = (struct problem){0};
}
