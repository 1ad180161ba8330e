// The VST3 audio processor: speaker arrangements, automation and the audio call.
#include "vst3.h"

// One parameter's automation in this block, and its next point.
typedef struct {
    Queue *queue;
    const Parameter *parameter;
    int32_t next, count;
} Lane;

uint32_t count_channels(uint64_t speakers) { return (uint32_t)__builtin_popcountll(speakers); }

// Every bus may be mono or stereo. One that the host leaves empty stays as it was.
static Result set_bus_arrangements(void *object, uint64_t *inputs, int32_t input_count, uint64_t *outputs,
                                   int32_t output_count) {
    Instance *self = INSTANCE_OF(object, processor);
    const uint64_t *asked[2] = {inputs, outputs};
    const int32_t counts[2] = {input_count, output_count};
    for (int direction = INPUT_BUS; direction <= OUTPUT_BUS; direction++) {
        if (counts[direction] > COMPONENT.get_bus_count(self, AUDIO_MEDIA, direction)) return DECLINED;
        for (int32_t bus = 0; bus < counts[direction]; bus++)
            if (count_channels(asked[direction][bus]) > 2) return DECLINED;
    }
    for (int direction = INPUT_BUS; direction <= OUTPUT_BUS; direction++)
        for (int32_t bus = 0; bus < counts[direction]; bus++)
            if (asked[direction][bus]) self->speakers[direction][bus] = asked[direction][bus];
    return OK;
}

static Result get_bus_arrangement(void *object, int32_t direction, int32_t index, uint64_t *speakers) {
    Instance *self = INSTANCE_OF(object, processor);
    if (index < 0 || index >= COMPONENT.get_bus_count(self, AUDIO_MEDIA, direction)) return INVALID_ARGUMENT;
    *speakers = self->speakers[direction][index];
    return OK;
}

static Result can_process_sample_size(void *object, int32_t sample_size) {
    (void)object;
    return sample_size == FLOAT_SAMPLES ? OK : DECLINED;
}

static uint32_t get_latency(void *object) { return engine_latency(INSTANCE_OF(object, processor)->engine); }

static uint32_t get_tail(void *object) { return engine_tail(INSTANCE_OF(object, processor)->engine); }

static Result setup_processing(void *object, ProcessSetup *setup) {
    Instance *self = INSTANCE_OF(object, processor);
    if (setup->sample_size != FLOAT_SAMPLES) return DECLINED;
    self->plays_on = setup->longest_block != self->setup.longest_block && setup->mode == self->setup.mode;
    const Result result = change_sample_rate(self, setup->sample_rate);
    if (result == OK) self->setup = *setup;
    return result;
}

static Result set_processing(void *object, uint8_t on) {
    (void)object, (void)on;
    return OK;
}

static Bus bus_of(const BusBuffers *buffers, int32_t count, int32_t index) {
    Bus bus = {0};
    if (buffers && index < count && buffers[index].samples)
        for (; bus.channels < 2 && (int32_t)bus.channels < buffers[index].channels; bus.channels++)
            bus.samples[bus.channels] = buffers[index].samples[bus.channels];
    return bus;
}

static int find_lanes(Changes *changes, Lane lanes[MAX_PARAMETERS]) {
    const int32_t queues = changes ? (*changes)->get_queue_count(changes) : 0;
    int found = 0;
    for (int32_t index = 0; index < queues && found < MAX_PARAMETERS; index++) {
        Queue *queue = (*changes)->get_queue(changes, index);
        const Parameter *parameter = queue ? find_parameter((*queue)->get_parameter_id(queue)) : NULL;
        if (parameter) lanes[found++] = (Lane){queue, parameter, .count = (*queue)->get_point_count(queue)};
    }
    return found;
}

// Apply the lane's points up to `now`. Return the frame of its next one, or `end` if that comes first.
static int32_t follow_lane(Instance *self, Lane *lane, int32_t now, int32_t end) {
    const ptrdiff_t index = lane->parameter - PLUGIN.parameters;
    for (; lane->next < lane->count; lane->next++) {
        int32_t frame;
        double normalized;
        if ((*lane->queue)->get_point(lane->queue, lane->next, &frame, &normalized) != OK) continue;
        if (frame > now) return frame < end ? frame : end;
        self->saved[index] = self->played[index] = plain_value(lane->parameter, normalized);
    }
    return end;
}

static Result process(void *object, ProcessData *data) {
    Instance *self = INSTANCE_OF(object, processor);
    if (data->frames > 0 && data->sample_size != FLOAT_SAMPLES) return INVALID_ARGUMENT;
    const Bus input = bus_of(data->inputs, data->input_count, 0);
    Bus outputs[MAX_BUSES];
    for (int32_t bus = 0; bus < MAX_BUSES; bus++) {
        outputs[bus] = bus_of(data->outputs, data->output_count, bus);
        if (outputs[bus].channels) data->outputs[bus].silent_channels = 0;
    }
    Lane lanes[MAX_PARAMETERS];
    const int lane_count = find_lanes(data->input_changes, lanes);

    // The block is cut at every point, so that each of the mixer's ramps starts on its own sample.
    for (int32_t now = 0, end; now < data->frames; now = end) {
        end = data->frames;
        for (int lane = 0; lane < lane_count; lane++)
            end = follow_lane(self, &lanes[lane], now, end);
        for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
            engine_set(self->engine, index, self->played[index]);
        engine_run(self->engine, &input, outputs, (uint32_t)now, (uint32_t)end);
    }
    for (int lane = 0; lane < lane_count; lane++)  // a host may send values with no audio
        follow_lane(self, &lanes[lane], INT32_MAX, INT32_MAX);
    return OK;
}

const Processor PROCESSOR = {
    .unknown = {query_instance, retain_instance, release_instance},
    .set_bus_arrangements = set_bus_arrangements,
    .get_bus_arrangement = get_bus_arrangement,
    .can_process_sample_size = can_process_sample_size,
    .get_latency = get_latency,
    .setup_processing = setup_processing,
    .set_processing = set_processing,
    .process = process,
    .get_tail = get_tail,
};
