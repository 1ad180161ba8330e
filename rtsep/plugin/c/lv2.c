// The LV2 plugin. Its ports are in the order that lv2.py declares them.
#include <stdlib.h>

#include "engine.h"

// The audio input, left, right, each source; each parameter but `upmix`; then `enabled` and `latency`.
enum { INPUT_PORT, LEFT_PORT, RIGHT_PORT, FIRST_SOURCE_PORT };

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
    Bus input, outputs[MAX_BUSES];
    float *enabled, *latency;
    float *controls[];  // for each parameter
} Instance;

static void *instantiate(const Descriptor *descriptor, double sample_rate, const char *bundle, const void *features) {
    (void)descriptor, (void)features;
    Instance *self = calloc(1, sizeof(Instance) + PLUGIN.parameter_count * sizeof(float *));
    if (!self || !bundle || !(self->engine = engine_open(bundle, sample_rate))) {
        free(self);
        return NULL;
    }
    self->input.channels = 1;
    for (uint32_t bus = 0; bus <= PLUGIN.source_count; bus++)
        self->outputs[bus].channels = bus ? 1 : 2;
    return self;
}

static void connect_port(void *instance, uint32_t port, void *data) {
    Instance *self = instance;
    const uint32_t first_control = FIRST_SOURCE_PORT + PLUGIN.source_count;
    const uint32_t control = port - first_control, enabled = first_control + PLUGIN.parameter_count - 1;
    if (port == INPUT_PORT)
        self->input.samples[0] = data;
    else if (port < FIRST_SOURCE_PORT)
        self->outputs[0].samples[port == RIGHT_PORT] = data;
    else if (port < first_control)
        self->outputs[1 + port - FIRST_SOURCE_PORT].samples[0] = data;
    else if (port < enabled)
        self->controls[control < PLUGIN.upmix ? control : control + 1] = data;
    else if (port == enabled)
        self->enabled = data;
    else if (port == enabled + 1)
        self->latency = data;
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
    static const Descriptor descriptor = {
        .uri = PLUGIN_URI,
        .instantiate = instantiate,
        .connect_port = connect_port,
        .activate = activate,
        .run = run,
        .deactivate = deactivate,
        .cleanup = cleanup,
        .extension_data = extension_data,
    };
    return index == 0 ? &descriptor : NULL;
}
