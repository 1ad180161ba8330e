// The VST3's units, by which a host groups parameters: the root has the main ones, and each strip has a unit under it.
#include "vst3.h"

static int32_t get_unit_count(void *object) {
    (void)object;
    return 1 + (int32_t)PLUGIN.source_count;
}

static Result get_unit_info(void *object, int32_t index, UnitInfo *info) {
    if (index < 0 || index >= get_unit_count(object)) return INVALID_ARGUMENT;
    *info = (UnitInfo){.id = index, .parent = index ? ROOT_UNIT : NO_UNIT, .program_list = NO_PROGRAM_LIST};
    copy_text(info->name, sizeof info->name / sizeof *info->name, index ? PLUGIN.sources[index - 1].name : u"Main");
    return OK;
}

static int32_t get_selected_unit(void *object) { return INSTANCE_OF(object, units)->selected_unit; }

static Result select_unit(void *object, int32_t unit) {
    if (unit < 0 || unit >= get_unit_count(object)) return INVALID_ARGUMENT;
    INSTANCE_OF(object, units)->selected_unit = unit;
    return OK;
}

static Result get_unit_by_bus(void *object, int32_t media, int32_t direction, int32_t bus, int32_t channel,
                              int32_t *unit) {
    (void)channel;
    if (media != AUDIO_MEDIA || direction != OUTPUT_BUS || bus < 0 || bus >= get_unit_count(object)) return DECLINED;
    *unit = bus;
    return OK;
}

// There are no programs.

static int32_t get_program_list_count(void *object) {
    (void)object;
    return 0;
}

static Result get_program_list_info(void *object, int32_t index, void *info) {
    (void)object, (void)index, (void)info;
    return DECLINED;
}

static Result get_program_name(void *object, int32_t list, int32_t program, String128 name) {
    (void)object, (void)list, (void)program, (void)name;
    return DECLINED;
}

static Result get_program_info(void *object, int32_t list, int32_t program, const char *key, String128 value) {
    (void)object, (void)list, (void)program, (void)key, (void)value;
    return DECLINED;
}

static Result has_pitch_names(void *object, int32_t list, int32_t program) {
    (void)object, (void)list, (void)program;
    return DECLINED;
}

static Result get_pitch_name(void *object, int32_t list, int32_t program, int16_t pitch, String128 name) {
    (void)object, (void)list, (void)program, (void)pitch, (void)name;
    return DECLINED;
}

static Result set_program_data(void *object, int32_t list, int32_t program, Stream *stream) {
    (void)object, (void)list, (void)program, (void)stream;
    return DECLINED;
}

const Units UNITS = {
    .unknown = {query_instance, retain_instance, release_instance},
    .get_unit_count = get_unit_count,
    .get_unit_info = get_unit_info,
    .get_program_list_count = get_program_list_count,
    .get_program_list_info = get_program_list_info,
    .get_program_name = get_program_name,
    .get_program_info = get_program_info,
    .has_pitch_names = has_pitch_names,
    .get_pitch_name = get_pitch_name,
    .get_selected_unit = get_selected_unit,
    .select_unit = select_unit,
    .get_unit_by_bus = get_unit_by_bus,
    .set_program_data = set_program_data,
};
