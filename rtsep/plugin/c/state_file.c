// The binary holds the state file's size, checksum and index, so nothing that is read from the file steers the loading.
#include "state_file.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { CRC_STRIDE = 8 };

#ifdef _WIN32
#include <windows.h>

static FILE *open_binary(const char *path) {
    wchar_t wide[LONGEST_PATH];
    return MultiByteToWideChar(CP_UTF8, 0, path, -1, wide, LONGEST_PATH) ? _wfopen(wide, L"rb") : NULL;
}
#else
static FILE *open_binary(const char *path) { return fopen(path, "rb"); }
#endif

// zlib's CRC-32, eight bytes a step (Kounavis and Berry's slicing). The size is a multiple of that.
static uint32_t checksum(const uint8_t *bytes, size_t size) {
    const uint32_t polynomial = 0xEDB88320;
    uint32_t tables[CRC_STRIDE][256];
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte;
        for (int slice = 0; slice < CRC_STRIDE; slice++) {
            for (int bit = 0; bit < 8; bit++)
                remainder = (remainder >> 1) ^ (remainder & 1 ? polynomial : 0);
            tables[slice][byte] = remainder;
        }
    }
    uint32_t crc = UINT32_MAX;
    for (size_t done = 0; done < size; done += CRC_STRIDE) {
        uint64_t word;
        memcpy(&word, bytes + done, sizeof word);
        word ^= crc;
        crc = 0;
        for (int slice = 0; slice < CRC_STRIDE; slice++)
            crc ^= tables[CRC_STRIDE - 1 - slice][(word >> 8 * slice) & 0xFF];
    }
    return ~crc;
}

uint8_t *read_state_file(const char *folder) {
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

void unpack_image(const Image *image, const uint8_t *file, uint8_t *memory) {
    memset(memory, 0, image->size);  // which also maps every page before the audio thread needs it
    for (uint32_t index = 0; index < image->segment_count; index++) {
        const Segment *segment = &image->segments[index];
        memcpy(memory + segment->in_memory, file + segment->in_file, segment->size);
    }
    uintptr_t *table = (void *)memory;
    for (uint32_t index = 0; index < PLUGIN.relocation_count; index++)
        table[PLUGIN.relocations[index]] += (uintptr_t)memory;
}
