// The VST3 plugin: one object that is the component, its audio processor, its edit controller and its units.
#pragma once

#include <stdatomic.h>
#include <stddef.h>

#include "engine.h"
#include "vst3_abi.h"

typedef struct {
    const Component *component;
    const Processor *processor;
    const Controller *controller;
    const Units *units;
    atomic_uint references;
    Handler *handler;
    Engine *engine;
    ProcessSetup setup;
    int32_t selected_unit;
    bool sends_notes;                 // the host has not turned the event bus off
    atomic_bool is_dirty;             // the lessons have changed, and the host is yet to be told
    bool is_stopped;                  // by set_processing
    bool plays_on;                    // the host stopped us only to change its block size
    uint64_t speakers[2][MAX_BUSES];  // of the input bus, and of each output bus
    // The host may save a value before it next processes, and may tell the controller of automation late. So what
    // the controller hears is saved at once, but is not played.
    _Atomic double saved[MAX_PARAMETERS], played[MAX_PARAMETERS];
    double sent[MAX_PARAMETERS];  // each output's last value that the host took
} Instance;

#define INSTANCE_OF(object, member) ((Instance *)(void *)((char *)(object)-offsetof(Instance, member)))

extern const Component COMPONENT;
extern const Processor PROCESSOR;
extern const Controller CONTROLLER;
extern const Units UNITS;

// vst3_instance.c
Result create_instance(const Uid id, void **object);
Result query_instance(void *object, const Uid id, void **found);
uint32_t retain_instance(void *object);
uint32_t release_instance(void *object);
Result initialize_instance(void *object, void *host);
Result terminate_instance(void *object);
bool same_id(const Uid first, const Uid second);
void copy_text(uint16_t *text, size_t room, const uint16_t *source);

// vst3_controller.c
const Parameter *find_parameter(uint32_t id);
double plain_value(const Parameter *parameter, double normalized);
double normalized_value(const Parameter *parameter, double plain);

// vst3_state.c
Result set_state(void *object, Stream *stream);
Result get_state(void *object, Stream *stream);

// vst3_outputs.c
bool send_note(void *events, Note note);
void send_readings(Instance *self, Changes *changes, int32_t frame);

// vst3_automation.c
// One parameter's automation in this block: a straight line from each point to the next.
typedef struct {
    Queue *queue;
    const Parameter *parameter;
    int32_t next, count;  // among the queue's points
    int32_t last_frame;   // of the point before `next`
    double last_value;
} Lane;

int find_lanes(const Instance *self, Changes *changes, Lane lanes[MAX_PARAMETERS]);
// Give the lane's parameter its value at the frame `now`. Return the frame, up to `end`, at which to call again.
int32_t follow_lane(Instance *self, Lane *lane, int32_t now, int32_t end);

// vst3_processor.c
uint32_t count_channels(uint64_t speakers);
