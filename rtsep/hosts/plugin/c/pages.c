#define _DEFAULT_SOURCE  // for anonymous maps
#include "pages.h"

#ifdef _WIN32
#include <windows.h>

void *pages_new(size_t size) { return VirtualAlloc(NULL, size, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE); }

void pages_free(void *pages, size_t size) {
    (void)size;
    if (pages) VirtualFree(pages, 0, MEM_RELEASE);
}
#else
#include <sys/mman.h>

void *pages_new(size_t size) {
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (pages == MAP_FAILED) return NULL;
#ifdef MADV_NOHUGEPAGE
    madvise(pages, size, MADV_NOHUGEPAGE);  // or the first write to a page would wait while 2 MB are cleared
#endif
    return pages;
}

void pages_free(void *pages, size_t size) {
    if (pages) munmap(pages, size);
}
#endif
