// The VST3 edit controller: the parameters, for the host's own editor. Hosts give values from 0 to 1.
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

#include "vst3.h"

enum { LONGEST_TEXT = 32 };

const Parameter *find_parameter(uint32_t id) {
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        if (PLUGIN.parameters[index].id == id) return &PLUGIN.parameters[index];
    return NULL;
}

double plain_value(const Parameter *parameter, double normalized) {
    if (is_stepped(parameter))  // each step has an equal share of the range
        return parameter_clamped(parameter, floor(normalized * (parameter->high + 1)));
    return parameter_clamped(parameter, parameter->low + normalized * (parameter->high - parameter->low));
}

double normalized_value(const Parameter *parameter, double plain) {
    return (parameter_clamped(parameter, plain) - parameter->low) / (parameter->high - parameter->low);
}

// The component has already read the state. Some hosts go on showing the old values unless they are told.
static Result set_component_state(void *object, Stream *stream) {
    (void)stream;
    Handler *handler = INSTANCE_OF(object, controller)->handler;
    if (handler) (*handler)->restart_component(handler, VALUES_CHANGED);
    return OK;
}

// The controller has no state of its own.
static Result skip_state(void *object, Stream *stream) {
    (void)object, (void)stream;
    return OK;
}

static int32_t get_parameter_count(void *object) {
    (void)object;
    return (int32_t)PLUGIN.parameter_count;
}

static Result get_parameter_info(void *object, int32_t index, ParameterInfo *info) {
    if (index < 0 || index >= get_parameter_count(object)) return INVALID_ARGUMENT;
    const Parameter *parameter = &PLUGIN.parameters[index];
    const size_t room = sizeof(String128) / sizeof(uint16_t);
    const int32_t access = parameter->is_output ? IS_READ_ONLY : CAN_AUTOMATE;
    *info = (ParameterInfo){
        .id = parameter->id,
        .steps = is_stepped(parameter) ? (int32_t)parameter->high : 0,
        .initial = normalized_value(parameter, parameter->initial),
        .group = parameter->group,
        .flags = access | (parameter->kind == LIST ? IS_LIST : 0) | ((uint32_t)index == PLUGIN.bypass ? IS_BYPASS : 0),
    };
    copy_text(info->title, room, parameter->name);
    copy_text(info->short_title, room, parameter->name);
    copy_text(info->unit, room, parameter->unit);
    return OK;
}

static const char *name_of_step(const Parameter *parameter, int step) {
    return parameter->kind == LIST ? parameter->choices[step] : step ? "On" : "Off";
}

static Result to_text(void *object, uint32_t id, double normalized, String128 text) {
    (void)object;
    const Parameter *parameter = find_parameter(id);
    if (!parameter) return INVALID_ARGUMENT;
    const double value = plain_value(parameter, normalized);
    char shown[LONGEST_TEXT] = {0};
    if (is_stepped(parameter))
        snprintf(shown, sizeof shown, "%s", name_of_step(parameter, (int)value));
    else if (parameter->kind == DECIBELS && value <= parameter->low)
        snprintf(shown, sizeof shown, "-inf");
    else
        snprintf(shown, sizeof shown, "%.2f", fabs(value) < 0.005 ? 0 : value);  // never "-0.00"
    for (int n = 0; n < LONGEST_TEXT; n++)
        text[n] = (uint16_t)shown[n];
    return OK;
}

static Result from_text(void *object, uint32_t id, const uint16_t *text, double *normalized) {
    (void)object;
    const Parameter *parameter = find_parameter(id);
    if (!parameter) return INVALID_ARGUMENT;
    char typed[LONGEST_TEXT] = {0}, *end;
    for (int n = 0; n < LONGEST_TEXT - 1 && text[n] && text[n] < 0x80; n++)
        typed[n] = text[n] == '.' || text[n] == ',' ? *localeconv()->decimal_point : (char)text[n];
    for (int step = 0; is_stepped(parameter) && step <= parameter->high; step++)
        if (strcasecmp(typed, name_of_step(parameter, step)) == 0) {
            *normalized = normalized_value(parameter, step);
            return OK;
        }
    const double value = strtod(typed, &end);
    if (end == typed) return DECLINED;
    *normalized = normalized_value(parameter, value);
    return OK;
}

static double to_plain(void *object, uint32_t id, double normalized) {
    (void)object;
    const Parameter *parameter = find_parameter(id);
    return parameter ? plain_value(parameter, normalized) : 0;
}

static double to_normalized(void *object, uint32_t id, double plain) {
    (void)object;
    const Parameter *parameter = find_parameter(id);
    return parameter ? normalized_value(parameter, plain) : 0;
}

static double get_normalized(void *object, uint32_t id) {
    Instance *self = INSTANCE_OF(object, controller);
    const Parameter *parameter = find_parameter(id);
    return parameter ? normalized_value(parameter, self->saved[parameter - PLUGIN.parameters]) : 0;
}

static void ask_to_be_saved(Handler *handler) {
    void *found = NULL;
    if (!handler || (*handler)->unknown.query_interface(handler, HANDLER_2_ID, &found) != OK || !found) return;
    Handler2 *extended = found;
    (*extended)->set_dirty(extended, true);
    (*extended)->unknown.release(extended);
}

// The host hands each reading back through here on its main thread, the only one on which it may be told of a lesson.
static Result set_normalized(void *object, uint32_t id, double normalized) {
    Instance *self = INSTANCE_OF(object, controller);
    const Parameter *parameter = find_parameter(id);
    if (!parameter) return INVALID_ARGUMENT;
    self->saved[parameter - PLUGIN.parameters] = plain_value(parameter, normalized);
    if (parameter->is_output && atomic_exchange(&self->is_dirty, false)) ask_to_be_saved(self->handler);
    return OK;
}

static Result set_component_handler(void *object, Handler *handler) {
    Instance *self = INSTANCE_OF(object, controller);
    if (handler) (*handler)->unknown.add_reference(handler);
    if (self->handler) (*self->handler)->unknown.release(self->handler);
    self->handler = handler;
    return OK;
}

static void *create_view(void *object, const char *name) {
    (void)object, (void)name;
    return NULL;
}

const Controller CONTROLLER = {
    .unknown = {query_instance, retain_instance, release_instance},
    .initialize = initialize_instance,
    .terminate = terminate_instance,
    .set_component_state = set_component_state,
    .set_state = skip_state,
    .get_state = skip_state,
    .get_parameter_count = get_parameter_count,
    .get_parameter_info = get_parameter_info,
    .to_text = to_text,
    .from_text = from_text,
    .to_plain = to_plain,
    .to_normalized = to_normalized,
    .get_normalized = get_normalized,
    .set_normalized = set_normalized,
    .set_component_handler = set_component_handler,
    .create_view = create_view,
};
