#include "lv2.h"

#include <stdlib.h>
#include <string.h>

static Urids map_uris(const Feature *const *features) {
    for (; features && *features; features++) {
        if (strcmp((*features)->uri, LV2_EXTENSION("urid#map"))) continue;
        const UridMap *uris = (*features)->data;
        return (Urids){
            .sequence = uris->map(uris->host, LV2_EXTENSION("atom#Sequence")),
            .object = uris->map(uris->host, LV2_EXTENSION("atom#Object")),
            .chunk = uris->map(uris->host, LV2_EXTENSION("atom#Chunk")),
            .midi_event = uris->map(uris->host, LV2_EXTENSION("midi#MidiEvent")),
            .state_changed = uris->map(uris->host, LV2_EXTENSION("state#StateChanged")),
            .lessons = uris->map(uris->host, "urn:rtsep:#lessons"),
        };
    }
    return (Urids){0};
}

static void *instantiate(const Descriptor *descriptor, double sample_rate, const char *bundle,
                         const Feature *const *features) {
    Lv2Instance *self = calloc(1, sizeof(Lv2Instance) + PLUGIN.parameter_count * sizeof(float *));
    if (!self || !bundle || !(self->engine = engine_open(bundle, sample_rate))) {
        free(self);
        return NULL;
    }
    self->urids = map_uris(features);
    self->ports = strcmp(descriptor->uri, STEREO_URI) == 0 ? &PLUGIN.stereo_ports : &PLUGIN.mono_ports;
    for (uint32_t index = 0; index < self->ports->count; index++) {
        const Port *port = &self->ports->each[index];
        if (port->role == AUDIO_INPUT_PORT) self->input.channels++;
        if (port->role == AUDIO_OUTPUT_PORT) self->outputs[port->target].channels++;
    }
    return self;
}

static void connect_port(void *instance, uint32_t index, void *data) {
    Lv2Instance *self = instance;
    if (index >= self->ports->count) return;
    const Port *port = &self->ports->each[index];
    if (port->role == AUDIO_INPUT_PORT) self->input.samples[port->channel] = data;
    if (port->role == AUDIO_OUTPUT_PORT) self->outputs[port->target].samples[port->channel] = data;
    if (port->role == PARAMETER_PORT || port->role == READING_PORT) self->controls[port->target] = data;
    if (port->role == EVENTS_PORT) self->events = data;
    if (port->role == ENABLED_PORT) self->enabled = data;
    if (port->role == LATENCY_PORT) self->latency = data;
    if (port->role == FREEWHEEL_PORT) self->freewheel = data;
}

static void activate(void *instance) {
    Lv2Instance *self = instance;
    engine_restart(self->engine);
}

static void run(void *instance, uint32_t frames) {
    Lv2Instance *self = instance;
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++) {
        const float *control = self->controls[index];
        engine_set(self->engine, index, control ? (double)*control : PLUGIN.parameters[index].initial);
    }
    if (self->enabled && *self->enabled <= 0) engine_set(self->engine, PLUGIN.bypass, 1);
    engine_set_offline(self->engine, self->freewheel && *self->freewheel > 0);
    const NoteOutput notes = begin_events(self);
    engine_run(self->engine, &self->input, self->outputs, &notes, 0, frames);
    self->is_dirty |= engine_has_news(self->engine);
    if (self->is_dirty && frames && send_state_changed(self, frames - 1)) self->is_dirty = false;
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        if (PLUGIN.parameters[index].is_output && self->controls[index])
            *self->controls[index] = (float)engine_reading(self->engine, index);
    if (self->latency) *self->latency = (float)engine_latency(self->engine);
}

static void deactivate(void *instance) { (void)instance; }

static void cleanup(void *instance) {
    Lv2Instance *self = instance;
    engine_close(self->engine);
    free(self);
}

static const void *extension_data(const char *uri) {
    return strcmp(uri, LV2_EXTENSION("state#interface")) == 0 ? &STATE_INTERFACE : NULL;
}

EXPORTED const Descriptor *lv2_descriptor(uint32_t index) {
    static const Descriptor descriptors[] = {
        {MONO_URI, instantiate, connect_port, activate, run, deactivate, cleanup, extension_data},
        {STEREO_URI, instantiate, connect_port, activate, run, deactivate, cleanup, extension_data},
    };
    return index < sizeof descriptors / sizeof *descriptors ? &descriptors[index] : NULL;
}
