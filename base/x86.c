#include "base/x86.h"

#include <cpuid.h>

bool x86_has_avx2;

/* The instructions also need a kernel that saves the wide registers. */
__attribute__((constructor(101))) static void examine_processor(void)
{
    enum { SSE_AND_AVX_STATE = 6 };
    struct {
        unsigned a, b, c, d;
    } id = {0};
    if (!__get_cpuid(1, &id.a, &id.b, &id.c, &id.d) || (id.c & bit_OSXSAVE) == 0 ||
        (id.c & bit_AVX) == 0)
        return;
    __asm__("xgetbv" : "=a"(id.a), "=d"(id.d) : "c"(0));
    x86_has_avx2 = (id.a & SSE_AND_AVX_STATE) == SSE_AND_AVX_STATE &&
                   __get_cpuid_count(7, 0, &id.a, &id.b, &id.c, &id.d) && (id.b & bit_AVX2) != 0 &&
                   (id.b & bit_BMI2) != 0;
}
