#include "parameters.h"

#include <math.h>

double parameter_clamped(const Parameter *parameter, double value) {
    if (isnan(value)) return parameter->initial;
    if (parameter->kind >= SWITCH) return value > 0;
    if (parameter->kind == LIST) value = round(value);
    return value < parameter->low ? parameter->low : value > parameter->high ? parameter->high : value;
}

void parameter_apply(const Parameter *parameter, double value, Gesture *gesture, double *slots) {
    if (parameter->is_output) return;
    value = parameter_clamped(parameter, value);
    if (is_gesture(parameter)) {
        const bool was_on = gesture->is_on;
        gesture->is_on = value > 0;
        if (gesture->is_stale) value = 0;
        if (parameter->kind == TRIGGER && (was_on || value == 0)) return;  // the kernel clears the slot
    }
    slots[parameter->slot] = value;
}

void gestures_settle(Gesture *gestures) {
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        if (!gestures[index].is_on && gestures[index].is_stale) gestures[index].is_stale = false;
}
