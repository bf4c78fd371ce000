/* The loops for any processor. */
#if defined(__aarch64__) && defined(__ARM_NEON)
#include "neon.h"
#endif

#define KERNELS portable_kernels
#include "loops.h"
