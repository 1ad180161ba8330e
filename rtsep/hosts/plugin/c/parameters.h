// From the values that a host gives to those that the kernel acts on.
#pragma once

#include <stdatomic.h>

#include "plugin.h"

// A HELD switch or a TRIGGER changes what was taught, so it must not act on a value that came out of a session.
typedef struct {
    bool is_on;            // as the host last had it
    atomic_bool is_stale;  // it is ignored until it has been seen to be off
} Gesture;

static inline bool is_stepped(const Parameter *parameter) { return parameter->kind >= LIST; }
static inline bool is_gesture(const Parameter *parameter) { return parameter->kind >= HELD; }

// Any value will do: it is brought into the parameter's range.
double parameter_clamped(const Parameter *parameter, double value);
// Put a host's value in the parameter's slot.
void parameter_apply(const Parameter *parameter, double value, Gesture *gesture, double *slots);
// For each run of audio. Hosts set a session's values before they play it, so a switch that is off now can be trusted.
void gestures_settle(Gesture *gestures);
