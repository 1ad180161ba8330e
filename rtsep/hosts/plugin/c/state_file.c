// The binary holds the state file's size, checksum and index, so nothing that is read from the file steers the loading.
#include "state_file.h"

#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "checksum.h"
#include "pages.h"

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
    uint8_t *content = pages_new(size);
    const bool is_whole = content && fread(content, 1, size, file) == size && fgetc(file) == EOF;
    fclose(file);
    if (is_whole && checksum(content, size) == PLUGIN.state_crc) return content;
    pages_free(content, size);
    return NULL;
}

// The arrays that no kernel writes, which all the rigs in a process share. Hosts may load plugins on several threads.
static struct {
    atomic_flag is_claimed;
    uint32_t users;
    uint8_t *bytes;
} constants = {.is_claimed = ATOMIC_FLAG_INIT};

static void claim_constants(void) {
    while (atomic_flag_test_and_set(&constants.is_claimed))
        continue;
}

static const uint8_t *retain_constants(const uint8_t *file) {
    claim_constants();
    if (!constants.users && (constants.bytes = pages_new(PLUGIN.constants_size)))
        memcpy(constants.bytes, file, PLUGIN.constants_size);
    const uint8_t *bytes = constants.bytes;
    constants.users += bytes != NULL;
    atomic_flag_clear(&constants.is_claimed);
    return bytes;
}

static void release_constants(void) {
    claim_constants();
    if (--constants.users == 0) pages_free(constants.bytes, PLUGIN.constants_size);
    atomic_flag_clear(&constants.is_claimed);
}

static void unpack_image(const Image *image, const uint8_t *file, const uint8_t *shared, uint8_t *memory) {
    memset(memory, 0, image->busy_size);  // which maps those pages before the audio thread needs them
    for (uint32_t index = 0; index < image->segment_count; index++) {
        const Segment *segment = &image->segments[index];
        memcpy(memory + segment->in_memory, file + PLUGIN.constants_size + segment->in_file, segment->size);
    }
    uintptr_t *table = (void *)memory;
    for (uint32_t index = 0; index < PLUGIN.relocation_count; index++) {
        const Relocation *relocation = &PLUGIN.relocations[index];
        table[relocation->word] += (uintptr_t)(relocation->is_constant ? shared : memory);
    }
}

Table *open_rig(const char *folder, const Image *image) {
    uint8_t *file = read_state_file(folder), *memory = file ? pages_new(image->size) : NULL;
    const uint8_t *shared = memory ? retain_constants(file) : NULL;
    if (shared)
        unpack_image(image, file, shared, memory);
    else
        pages_free(memory, image->size);
    pages_free(file, PLUGIN.state_size);
    return shared ? (void *)memory : NULL;
}

void close_rig(Table *table, const Image *image) {
    if (!table) return;
    pages_free(table, image->size);
    release_constants();
}
