#include "checksum.h"

#include <string.h>

enum { CRC_STRIDE = 8 };

// Eight bytes a step, by Kounavis and Berry's slicing.
uint32_t checksum(const uint8_t *bytes, size_t size) {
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
    size_t done = 0;
    for (; size - done >= CRC_STRIDE; done += CRC_STRIDE) {
        uint64_t word;
        memcpy(&word, bytes + done, sizeof word);
        word ^= crc;
        crc = 0;
        for (int slice = 0; slice < CRC_STRIDE; slice++)
            crc ^= tables[CRC_STRIDE - 1 - slice][(word >> 8 * slice) & 0xFF];
    }
    for (; done < size; done++)
        crc = (crc >> 8) ^ tables[0][(crc ^ bytes[done]) & 0xFF];
    return ~crc;
}
