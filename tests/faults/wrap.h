/* Declares wrap_NAME, which the linker puts in the place of NAME, and real_NAME, which reaches the
 * original. meson.build lists the names. */
#ifndef TESTS_FAULTS_WRAP_H
#define TESTS_FAULTS_WRAP_H

#define WRAP(result, name, ...)                                                                    \
    result real_##name(__VA_ARGS__) __asm__("__real_" #name);                                      \
    result wrap_##name(__VA_ARGS__) __asm__("__wrap_" #name)

#endif
