#pragma once

#include "plugin.h"

// The fastest kernel that this processor can run, or NULL.
Process *choose_kernel(void);
