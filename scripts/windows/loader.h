/* Runs the loops of a Windows DLL inside a Linux Python, which can compare them with their twins.
 * `scripts/test-kernels` builds the module with this in place of cpu.h, and DLL naming the file.
 * The loops ask nothing of Windows but memory, so a small part of a PE loader is enough. */
#include <asm/prctl.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>

#define WINDOWS_CALL __attribute__((ms_abi))
#define AT(type, base, offset) (*(type *)((char *)(base) + (offset)))

/* Offsets in the PE format: from the file's start, from the PE signature, and within an export directory. */
enum { SIGNATURE = 60 };
enum { SECTION_COUNT = 6, IMAGE_BASE = 48, IMAGE_SIZE = 80, EXPORTS = 136, IMPORTS = 144, SECTIONS = 264 };
enum { EXPORTED_ADDRESSES = 28 };

typedef struct {
    char name[8];
    uint32_t size, address, file_size, file_offset, unused[4];
} Section;

typedef struct {
    uint32_t names, unused[2], library, addresses;
} Import;

static WINDOWS_CALL void *our_malloc(size_t size) { return malloc(size); }
static WINDOWS_CALL void *our_calloc(size_t count, size_t size) { return calloc(count, size); }
static WINDOWS_CALL void our_free(void *block) { free(block); }
static WINDOWS_CALL void *our_memmove(void *to, void *from, size_t size) { return memmove(to, from, size); }
static WINDOWS_CALL void *our_memset(void *to, int value, size_t size) { return memset(to, value, size); }
static WINDOWS_CALL void missing(void) { Py_FatalError("the DLL called a function that loader.h lacks"); }

static void *stand_in_for(const char *name)
{
    if (!strcmp(name, "malloc")) return our_malloc;
    if (!strcmp(name, "calloc")) return our_calloc;
    if (!strcmp(name, "free")) return our_free;
    if (!strcmp(name, "memcpy") || !strcmp(name, "memmove")) return our_memmove;
    if (!strcmp(name, "memset")) return our_memset;
    return missing;
}

static const Kernels *dll_portable, *dll_avx2, *dll_avx512;

__attribute__((constructor)) static void load_dll(void)
{
    const int descriptor = open(DLL, O_RDONLY);
    char *file = mmap(NULL, lseek(descriptor, 0, SEEK_END), PROT_READ, MAP_PRIVATE, descriptor, 0);
    char *header = file + AT(uint32_t, file, SIGNATURE), *wanted = AT(char *, header, IMAGE_BASE);

    /* At the address that it was linked for, nothing needs relocating. */
    char *image = mmap(wanted, AT(uint32_t, header, IMAGE_SIZE), PROT_READ | PROT_WRITE | PROT_EXEC,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (image != wanted) Py_FatalError("the DLL's address is taken");
    for (int i = 0; i < AT(uint16_t, header, SECTION_COUNT); i++) {
        const Section section = (&AT(Section, header, SECTIONS))[i];
        memcpy(image + section.address, file + section.file_offset, Py_MIN(section.size, section.file_size));
    }
    for (const Import *import = &AT(Import, image, AT(uint32_t, header, IMPORTS)); import->library; import++)
        for (uintptr_t *slot = &AT(uintptr_t, image, import->addresses); *slot; slot++)
            *slot = (uintptr_t)stand_in_for(image + *slot + 2); /* the name follows a 16-bit hint */

    /* MSVC's stack probe reads the stack's limit through GS. A limit of zero means that it has no work. */
    static char thread_block[4096];
    syscall(SYS_arch_prctl, ARCH_SET_GS, thread_block);

    const uint32_t addresses = AT(uint32_t, image, AT(uint32_t, header, EXPORTS) + EXPORTED_ADDRESSES);
    void(WINDOWS_CALL * get_tables)(void *, void *, void *) =
        (void *)(image + AT(uint32_t, image, addresses));
    get_tables(&dll_portable, &dll_avx2, &dll_avx512);
}

#define portable_kernels (*dll_portable)
#define avx2_kernels (*dll_avx2)
#define avx512_kernels (*dll_avx512)
static int runs_avx2(void) { return dll_avx2 != NULL; }
static int runs_avx512(void) { return dll_avx512 != NULL; }
