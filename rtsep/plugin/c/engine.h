// One running instance, whatever the format. Only engine_set, engine_run and engine_clear are for the audio thread.
#pragma once

#include "plugin.h"

typedef struct Engine Engine;

// A host's buffers for 0, 1 or 2 channels. Any may be NULL, and an output may be the same memory as an input.
typedef struct {
    uint32_t channels;
    float *samples[2];
} Bus;

// NULL, after a line on standard error, if the state file in `folder` or the processor will not do.
// At a sample rate that the plugin was not built for, the engine passes its input through.
Engine *engine_open(const char *folder, double sample_rate);
void engine_close(Engine *engine);
// Pass the input through from now on.
void engine_stop_separating(Engine *engine);

uint32_t engine_latency(const Engine *engine);
// How long the output may go on after the input stops.
uint32_t engine_tail(const Engine *engine);

// Set every parameter before each run. Any value will do: it is brought into the parameter's range.
void engine_set(Engine *engine, uint32_t parameter, double value);
double parameter_clamped(const Parameter *parameter, double value);

// Process the frames from `first` up to `end`. `outputs` has the mix, and then a bus for each source.
void engine_run(Engine *engine, const Bus *input, const Bus *outputs, uint32_t first, uint32_t end);

// Have the next run drop the audio that the engine still holds. What it has learned stays.
void engine_clear(Engine *engine);
// The same, but an engine that has heard next to nothing is loaded afresh, from its file.
void engine_restart(Engine *engine);
