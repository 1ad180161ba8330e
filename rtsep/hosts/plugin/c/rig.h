// The first words of a Rig, from rig.py. An array is its address and then its shape.
#pragma once

#include "notes.h"

typedef struct {
    int64_t latency, settling;
    double *values;
    int64_t value_count;
    float *input;
    int64_t input_channels, chunk;
    float *output;
    int64_t output_shape[3];
    const Note *notes;
    int64_t notes_shape[2];
    const int64_t *note_count;
    int64_t note_count_shape;
    const int64_t *lesson_changes;
    int64_t lesson_changes_shape;
    int64_t *is_paused;
    int64_t is_paused_shape;
    int64_t *is_damaged;
    int64_t is_damaged_shape;
    float *records;
    int64_t record_count;
} Table;
