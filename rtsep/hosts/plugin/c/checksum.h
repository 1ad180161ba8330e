#pragma once

#include <stddef.h>
#include <stdint.h>

// zlib's CRC-32.
uint32_t checksum(const uint8_t *bytes, size_t size);
