#include "cpu.h"

#include <stddef.h>

#ifdef __x86_64__
#include <cpuid.h>

// CPUID's bits for the extensions that have registers of their own, and XCR0's bits for a system that saves those.
enum { HAS_XGETBV = 1 << 27, HAS_AVX = 1 << 28, HAS_AVX512 = 1 << 16, SAVES_AVX = 0x06, SAVES_AVX512 = 0xE6 };

// In the order of _FEATURE_BITS, in targets.py.
static void read_features(uint32_t words[CPUID_WORDS]) {
    unsigned a, b, c, d, saved = 0;
    if (__get_cpuid(1, &a, &b, &c, &d)) words[0] = c;
    if (__get_cpuid_count(7, 0, &a, &b, &c, &d)) words[1] = b;
    if (__get_cpuid(0x80000001, &a, &b, &c, &d)) words[2] = c;
    if (words[0] & HAS_XGETBV) __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0));
#ifdef __APPLE__
    saved |= SAVES_AVX512 & ~(unsigned)SAVES_AVX;  // macOS turns these on at their first use
#endif
    if ((saved & SAVES_AVX) != SAVES_AVX) words[0] &= ~(uint32_t)HAS_AVX;
    if ((saved & SAVES_AVX512) != SAVES_AVX512) words[1] &= ~(uint32_t)HAS_AVX512;
}
#else
static void read_features(uint32_t words[CPUID_WORDS]) { (void)words; }
#endif

Process *choose_kernel(void) {
    uint32_t features[CPUID_WORDS] = {0};
    read_features(features);
    for (uint32_t kernel = 0; kernel < PLUGIN.kernel_count; kernel++) {
        uint32_t missing = 0;
        for (int word = 0; word < CPUID_WORDS; word++)
            missing |= PLUGIN.kernels[kernel].needs[word] & ~features[word];
        if (!missing) return PLUGIN.kernels[kernel].process;
    }
    return NULL;
}
