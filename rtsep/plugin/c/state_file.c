// The binary holds the state file's size, checksum and index, so nothing that is read from the file steers the loading.
#include "state_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "checksum.h"

enum { CACHE_LINE = 64 };

#ifdef _WIN32
#include <windows.h>

static FILE *open_binary(const char *path) {
    wchar_t wide[LONGEST_PATH];
    return MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, LONGEST_PATH) ? _wfopen(wide, L"rb") : NULL;
}
#else
static FILE *open_binary(const char *path) { return fopen(path, "rb"); }
#endif

static uint8_t *read_state_file(const char *folder) {
    char path[LONGEST_PATH];
    const int length = snprintf(path, sizeof path, "%s/%s", folder, PLUGIN.state_file);
    FILE *file = length > 0 && length < LONGEST_PATH ? open_binary(path) : NULL;
    if (!file) return NULL;
    const size_t size = PLUGIN.state_size;
    uint8_t *content = malloc(size + 1);  // one more, to notice a longer file
    const bool is_whole = content && fread(content, 1, size + 1, file) == size;
    fclose(file);
    if (is_whole && checksum(content, size) == PLUGIN.state_crc) return content;
    free(content);
    return NULL;
}

static void unpack_image(const Image *image, const uint8_t *file, uint8_t *memory) {
    memset(memory, 0, image->size);  // which also maps every page before the audio thread needs it
    for (uint32_t index = 0; index < image->segment_count; index++) {
        const Segment *segment = &image->segments[index];
        memcpy(memory + segment->in_memory, file + segment->in_file, segment->size);
    }
    uintptr_t *table = (void *)memory;
    for (uint32_t index = 0; index < PLUGIN.relocation_count; index++)
        table[PLUGIN.relocations[index]] += (uintptr_t)memory;
}

Table *open_rig(const char *folder, const Image *image) {
    uint8_t *file = read_state_file(folder), *allocation = file ? malloc(CACHE_LINE + image->size) : NULL;
    uint8_t *memory = allocation ? allocation + CACHE_LINE - (uintptr_t)allocation % CACHE_LINE : NULL;
    if (memory) {
        memory[-1] = (uint8_t)(memory - allocation);
        unpack_image(image, file, memory);
    }
    free(file);
    return (void *)memory;
}

void close_rig(Table *table) {
    uint8_t *memory = (void *)table;
    if (memory) free(memory - memory[-1]);
}
