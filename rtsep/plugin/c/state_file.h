#pragma once

#include "plugin.h"

// The content of the state file in a folder (UTF-8), for the caller to free. NULL unless it is this binary's own.
uint8_t *read_state_file(const char *folder);

// Fill `image->size` bytes, which start on a cache line, with a rig that is ready to run.
void unpack_image(const Image *image, const uint8_t *file, uint8_t *memory);
