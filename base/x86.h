/* What an x86-64 processor offers beyond the baseline. __builtin_cpu_supports() would need a part
 * of the compiler's run-time library that not every toolchain links. */
#ifndef BASE_X86_H
#define BASE_X86_H

#include <stdbool.h>

/* Whether AVX2 and BMI2 may be used. It is set when the library is loaded, and only on x86-64. */
extern bool x86_has_avx2;

#endif
