// The two LV2 plugins, with a mono and a stereo input. They differ only in their tables of ports.
#pragma once

#include "engine.h"
#include "lv2_abi.h"

// The host's numbers for URIs. All are 0 if it has none, and it then gets no notes and saves no lessons.
typedef struct {
    uint32_t sequence, object, chunk, midi_event, state_changed, lessons;
} Urids;

typedef struct {
    Engine *engine;
    const Ports *ports;
    Urids urids;
    Bus input, outputs[MAX_BUSES];
    float *enabled, *latency, *freewheel;
    Sequence *events;
    uint32_t events_used, events_room;  // in this run
    bool is_dirty;                      // the lessons have changed, and the host is yet to be told
    float *controls[];                  // for each parameter
} Lv2Instance;

// lv2_events.c
// Empty the port of events, for a new run.
NoteOutput begin_events(Lv2Instance *self);
bool send_state_changed(Lv2Instance *self, uint32_t frame);

// lv2_state.c
extern const StateInterface STATE_INTERFACE;
