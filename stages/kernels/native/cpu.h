/* Which of the x86 variants this machine can run. The processor must have the instructions (CPUID), and the
 * operating system must save their registers when it switches threads (XGETBV). */
#include "kernels.h"

#if defined(LUMALIFT_EMULATE_X86)
static int runs_avx2(void) { return 1; }
static int runs_avx512(void) { return 1; }

#elif defined(HAVE_X86_VARIANTS)
typedef struct {
    uint32_t eax, ebx, ecx, edx;
} Leaf;

#if defined(_MSC_VER) && !defined(__clang__)
#include <intrin.h>
static Leaf cpuid(uint32_t number)
{
    int words[4];
    __cpuidex(words, (int)number, 0);
    return (Leaf){words[0], words[1], words[2], words[3]};
}

static uint32_t saved_registers(void) { return (uint32_t)_xgetbv(0); }
#else
static Leaf cpuid(uint32_t number)
{
    Leaf leaf;
    __asm__("cpuid" : "=a"(leaf.eax), "=b"(leaf.ebx), "=c"(leaf.ecx), "=d"(leaf.edx) : "a"(number), "c"(0));
    return leaf;
}

static uint32_t saved_registers(void)
{
    uint32_t low, high;
    __asm__ volatile("xgetbv" : "=a"(low), "=d"(high) : "c"(0)); /* volatile: it faults without OSXSAVE */
    return low;
}
#endif

/* Bits, by the leaf and register that hold them. */
enum { OSXSAVE = 27, AVX = 28 };                                                        /* leaf 1, ECX */
enum { BMI1 = 3, AVX2 = 5, BMI2 = 8 };                                                  /* leaf 7, EBX */
enum { AVX512_F = 16, AVX512_DQ = 17, AVX512_CD = 28, AVX512_BW = 30, AVX512_VL = 31 }; /* leaf 7, EBX */
enum { AVX512_VBMI = 1 };                                                               /* leaf 7, ECX */
enum { YMM_STATE = 0x06, ZMM_STATE = 0xe6 };                                            /* masks of XCR0 */

static int has(uint32_t word, int bit) { return word >> bit & 1; }
static int system_saves(uint32_t state) { return (saved_registers() & state) == state; }

/* MSVC takes its /arch flags as leave to use BMI and AVX-512 CD too, so those are asked for as well. */
static int runs_avx2(void)
{
    if (cpuid(0).eax < 7 || !has(cpuid(1).ecx, OSXSAVE) || !has(cpuid(1).ecx, AVX)) return 0;
    const uint32_t ebx = cpuid(7).ebx;
    return system_saves(YMM_STATE) && has(ebx, AVX2) && has(ebx, BMI1) && has(ebx, BMI2);
}

static int runs_avx512(void)
{
    if (!runs_avx2() || !system_saves(ZMM_STATE)) return 0;
    const Leaf leaf = cpuid(7);
    return has(leaf.ebx, AVX512_F) && has(leaf.ebx, AVX512_DQ) && has(leaf.ebx, AVX512_CD) &&
           has(leaf.ebx, AVX512_BW) && has(leaf.ebx, AVX512_VL) && has(leaf.ecx, AVX512_VBMI);
}
#endif
