/* The one function of a test DLL of the loops. loader.h calls it. */
#include "cpu.h"

__declspec(dllexport) void get_tables(const Kernels **portable, const Kernels **avx2, const Kernels **avx512)
{
    *portable = &portable_kernels;
    *avx2 = runs_avx2() ? &avx2_kernels : NULL;
    *avx512 = runs_avx512() ? &avx512_kernels : NULL;
}
