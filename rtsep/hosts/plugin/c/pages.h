// Memory straight from the system. It starts as zeros, takes no room until it is written, and all goes back when freed.
#pragma once

#include <stddef.h>

void *pages_new(size_t size);  // NULL if there are none
void pages_free(void *pages, size_t size);
