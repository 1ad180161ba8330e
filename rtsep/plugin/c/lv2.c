// The two LV2 plugins, with a mono and a stereo input. They differ only in their tables of ports.
#include <stdlib.h>
#include <string.h>

#include "engine.h"

// LV2_Descriptor, of the LV2 core specification.
typedef struct Descriptor {
    const char *uri;
    void *(*instantiate)(const struct Descriptor *, double sample_rate, const char *bundle, const void *features);
    void (*connect_port)(void *instance, uint32_t port, void *data);
    void (*activate)(void *instance);
    void (*run)(void *instance, uint32_t frames);
    void (*deactivate)(void *instance);
    void (*cleanup)(void *instance);
    const void *(*extension_data)(const char *uri);
} Descriptor;

typedef struct {
    Engine *engine;
    const Ports *ports;
    Bus input, outputs[MAX_BUSES];
    float *enabled, *latency;
    float *controls[];  // for each parameter
} Instance;

static void *instantiate(const Descriptor *descriptor, double sample_rate, const char *bundle, const void *features) {
    (void)features;
    Instance *self = calloc(1, sizeof(Instance) + PLUGIN.parameter_count * sizeof(float *));
    if (!self || !bundle || !(self->engine = engine_open(bundle, sample_rate))) {
        free(self);
        return NULL;
    }
    self->ports = strcmp(descriptor->uri, STEREO_URI) == 0 ? &PLUGIN.stereo_ports : &PLUGIN.mono_ports;
    for (uint32_t index = 0; index < self->ports->count; index++) {
        const Port *port = &self->ports->each[index];
        if (port->role == AUDIO_INPUT_PORT) self->input.channels++;
        if (port->role == AUDIO_OUTPUT_PORT) self->outputs[port->target].channels++;
    }
    return self;
}

static void connect_port(void *instance, uint32_t index, void *data) {
    Instance *self = instance;
    if (index >= self->ports->count) return;
    const Port *port = &self->ports->each[index];
    if (port->role == AUDIO_INPUT_PORT) self->input.samples[port->channel] = data;
    if (port->role == AUDIO_OUTPUT_PORT) self->outputs[port->target].samples[port->channel] = data;
    if (port->role == PARAMETER_PORT) self->controls[port->target] = data;
    if (port->role == ENABLED_PORT) self->enabled = data;
    if (port->role == LATENCY_PORT) self->latency = data;
}

static void activate(void *instance) {
    Instance *self = instance;
    engine_restart(self->engine);
}

static void run(void *instance, uint32_t frames) {
    Instance *self = instance;
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++) {
        const float *control = self->controls[index];
        engine_set(self->engine, index, control ? (double)*control : PLUGIN.parameters[index].initial);
    }
    if (self->enabled && *self->enabled <= 0) engine_set(self->engine, PLUGIN.bypass, 1);
    engine_run(self->engine, &self->input, self->outputs, 0, frames);
    if (self->latency) *self->latency = (float)engine_latency(self->engine);
}

static void deactivate(void *instance) { (void)instance; }

static void cleanup(void *instance) {
    Instance *self = instance;
    engine_close(self->engine);
    free(self);
}

static const void *extension_data(const char *uri) {
    (void)uri;
    return NULL;
}

EXPORTED const Descriptor *lv2_descriptor(uint32_t index) {
    static const Descriptor descriptors[] = {
        {MONO_URI, instantiate, connect_port, activate, run, deactivate, cleanup, extension_data},
        {STEREO_URI, instantiate, connect_port, activate, run, deactivate, cleanup, extension_data},
    };
    return index < sizeof descriptors / sizeof *descriptors ? &descriptors[index] : NULL;
}
