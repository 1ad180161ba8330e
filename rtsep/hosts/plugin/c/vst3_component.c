// The VST3 component: its buses, and starting and stopping.
#include "vst3.h"

static Result get_controller_class_id(void *object, Uid id) {
    (void)object, (void)id;
    return NOT_IMPLEMENTED;  // this object is its own controller
}

static Result set_io_mode(void *object, int32_t mode) {
    (void)object, (void)mode;
    return NOT_IMPLEMENTED;
}

static int32_t get_bus_count(void *object, int32_t media, int32_t direction) {
    (void)object;
    if (media != AUDIO_MEDIA) return media == EVENT_MEDIA && direction == OUTPUT_BUS;
    return direction == INPUT_BUS ? 1 : direction == OUTPUT_BUS ? 1 + (int32_t)PLUGIN.source_count : 0;
}

static Result get_bus_info(void *object, int32_t media, int32_t direction, int32_t index, BusInfo *info) {
    const Instance *self = object;
    if (index < 0 || index >= get_bus_count(object, media, direction)) return INVALID_ARGUMENT;
    *info = (BusInfo){
        .media = media,
        .direction = direction,
        .channels = media == EVENT_MEDIA ? MIDI_CHANNELS : (int32_t)count_channels(self->speakers[direction][index]),
        .type = index ? AUX_BUS : MAIN_BUS,
        .flags = ACTIVE_BY_DEFAULT,
    };
    const uint16_t *main_name = media == EVENT_MEDIA ? u"Notes" : direction == INPUT_BUS ? u"Input" : u"Mix";
    copy_text(info->name, sizeof info->name / sizeof *info->name, index ? PLUGIN.sources[index - 1].name : main_name);
    return OK;
}

static Result get_routing_info(void *object, void *input, void *output) {
    (void)object, (void)input, (void)output;
    return NOT_IMPLEMENTED;
}

// Whichever audio buses the host gives buffers for are written.
static Result activate_bus(void *object, int32_t media, int32_t direction, int32_t index, uint8_t on) {
    Instance *self = object;
    if (index < 0 || index >= get_bus_count(object, media, direction)) return INVALID_ARGUMENT;
    if (media == EVENT_MEDIA) self->sends_notes = on;
    return OK;
}

static Result set_active(void *object, uint8_t on) {
    Instance *self = object;
    if (!on) {
        self->plays_on = false;
        return OK;
    }
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++) {
        self->played[index] = self->saved[index];
        engine_set(self->engine, index, self->played[index]);
    }
    if (!self->plays_on) engine_restart(self->engine);
    return OK;
}

const Component COMPONENT = {
    .unknown = {query_instance, retain_instance, release_instance},
    .initialize = initialize_instance,
    .terminate = terminate_instance,
    .get_controller_class_id = get_controller_class_id,
    .set_io_mode = set_io_mode,
    .get_bus_count = get_bus_count,
    .get_bus_info = get_bus_info,
    .get_routing_info = get_routing_info,
    .activate_bus = activate_bus,
    .set_active = set_active,
    .set_state = set_state,
    .get_state = get_state,
};
