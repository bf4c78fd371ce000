/* The loops for any processor. */
#define KERNELS portable_kernels
#include "loops.h"
