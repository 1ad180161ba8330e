#include "engine.h"

#include <math.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cpu.h"
#include "state_file.h"

enum { CACHE_LINE = 64 };

// The first words of a Rig, from rig.py. An array is its address and then its shape.
typedef struct {
    int64_t latency, settling;
    double *values;
    int64_t value_count;
    float *input;
    int64_t input_channels, chunk;
    float *output;
} Table;

struct Engine {
    Process *process;  // NULL while the input is passed through
    Table *table;      // in `memory`
    const Image *image;
    bool has_run;
    atomic_bool must_clear;
    int64_t frames_heard;  // that were not silent
    char folder[LONGEST_PATH];
    uint8_t memory[];
};

static Engine *refuse(const char *reason) {
    fprintf(stderr, "%s: %s\n", PLUGIN.name, reason);
    return NULL;
}

static const Image *image_for(double sample_rate) {
    for (uint32_t index = 0; index < PLUGIN.image_count; index++)
        if (fabs(sample_rate - PLUGIN.images[index].sample_rate) < 1) return &PLUGIN.images[index];
    return NULL;
}

static bool load(Engine *engine) {
    uint8_t *file = read_state_file(engine->folder);
    if (!file) return false;
    unpack_image(engine->image, file, (uint8_t *)engine->table);
    free(file);
    engine->frames_heard = 0;
    return true;
}

Engine *engine_open(const char *folder, double sample_rate) {
    Process *process = choose_kernel();
    if (!process) return refuse("built for another processor. Build it on this computer, or with --portable.");
    const Image *own = image_for(sample_rate);
    const Image *image = own ? own : &PLUGIN.images[0];  // passing through needs only its buffers
    Engine *engine = malloc(sizeof(Engine) + CACHE_LINE + image->size);
    if (!engine) return refuse("out of memory.");
    *engine = (Engine){
        .process = own ? process : NULL,
        .table = (void *)(engine->memory + -(uintptr_t)engine->memory % CACHE_LINE),
        .image = image,
    };
    if (snprintf(engine->folder, LONGEST_PATH, "%s", folder) >= LONGEST_PATH || !load(engine)) {
        free(engine);
        return refuse("its state file is missing, damaged or from another build. Run `rtsep plugin` again.");
    }
    if (!own) fprintf(stderr, "%s: cannot separate at %g Hz, so the input passes through.\n", PLUGIN.name, sample_rate);
    return engine;
}

void engine_close(Engine *engine) { free(engine); }

void engine_stop_separating(Engine *engine) { engine->process = NULL; }

uint32_t engine_latency(const Engine *engine) { return engine->process ? (uint32_t)engine->table->latency : 0; }

uint32_t engine_tail(const Engine *engine) { return engine->process ? (uint32_t)engine->table->settling : 0; }

double parameter_clamped(const Parameter *parameter, double value) {
    if (isnan(value)) return parameter->initial;
    if (parameter->is_switch) return value > 0;
    return value < parameter->low ? parameter->low : value > parameter->high ? parameter->high : value;
}

void engine_set(Engine *engine, uint32_t parameter, double value) {
    engine->table->values[parameter] = parameter_clamped(&PLUGIN.parameters[parameter], value);
}

static void read_input(const Table *table, const Bus *input, uint32_t first, uint32_t frames) {
    for (int channel = 0; channel < 2; channel++) {
        const float *samples = input->samples[input->channels == 2 ? channel : 0];
        float *row = table->input + channel * table->chunk;
        if (samples)
            memcpy(row, samples + first, frames * sizeof(float));
        else
            memset(row, 0, frames * sizeof(float));
    }
}

// As under bypass, the mix is the input, and the stems share it equally.
static void pass_through(const Table *table) {
    const int64_t bus_size = 2 * table->chunk;
    for (uint32_t bus = 0; bus <= PLUGIN.source_count; bus++)
        for (int64_t n = 0; n < bus_size; n++)
            table->output[bus * bus_size + n] = table->input[n] / (bus ? (float)PLUGIN.source_count : 1);
}

static void write_output(const Table *table, uint32_t index, const Bus *bus, uint32_t first, uint32_t frames) {
    const float *left = table->output + index * 2 * table->chunk, *right = left + table->chunk;
    if (bus->channels == 1 && bus->samples[0])
        for (uint32_t n = 0; n < frames; n++)
            bus->samples[0][first + n] = (left[n] + right[n]) / 2;
    if (bus->channels == 2 && bus->samples[0]) memcpy(bus->samples[0] + first, left, frames * sizeof(float));
    if (bus->channels == 2 && bus->samples[1]) memcpy(bus->samples[1] + first, right, frames * sizeof(float));
}

void engine_run(Engine *engine, const Bus *input, const Bus *outputs, uint32_t first, uint32_t end) {
    Table *table = engine->table;
    while (first < end) {
        const uint32_t frames = end - first < table->chunk ? end - first : (uint32_t)table->chunk;
        void *result, *exception;
        read_input(table, input, first, frames);
        for (uint32_t n = 0; n < frames; n++)
            engine->frames_heard += table->input[n] != 0 || table->input[table->chunk + n] != 0;
        const bool must_clear = atomic_exchange(&engine->must_clear, false);
        // After an exception the rig may be half updated, so it is not run again.
        if (engine->process && engine->process(&result, &exception, table, frames, input->channels, must_clear))
            engine_stop_separating(engine);
        if (!engine->process) pass_through(table);
        for (uint32_t bus = 0; bus <= PLUGIN.source_count; bus++)
            write_output(table, bus, &outputs[bus], first, frames);
        engine->has_run = true;
        first += frames;
    }
}

void engine_clear(Engine *engine) { engine->must_clear = engine->has_run; }

void engine_restart(Engine *engine) {
    // Some hosts try a plugin on a few blocks of silence or noise. Forgetting those makes every first render alike.
    if (engine->has_run && engine->frames_heard < engine_tail(engine) && load(engine)) engine->has_run = false;
    engine_clear(engine);
}
