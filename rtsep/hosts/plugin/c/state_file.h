#pragma once

#include "plugin.h"
#include "rig.h"

// A rig that is ready to run, from the state file in a folder (UTF-8). NULL unless that file is this binary's own.
Table *open_rig(const char *folder, const Image *image);
void close_rig(Table *table, const Image *image);
