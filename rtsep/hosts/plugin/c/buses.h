// Moving samples between a host's buffers and the rig's.
#pragma once

#include "rig.h"

// A host's buffers for 0, 1 or 2 channels. Any may be NULL, and an output may be the same memory as an input.
typedef struct {
    uint32_t channels;
    float *samples[2];
} Bus;

void read_input(const Table *table, const Bus *input, uint32_t first, uint32_t frames);
// As under bypass, the mix is the input, and the stems share it equally.
void pass_through(const Table *table);
// `outputs` has the mix, and then a bus for each source.
void write_outputs(const Table *table, const Bus *outputs, uint32_t first, uint32_t frames);
