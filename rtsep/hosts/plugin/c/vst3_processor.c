// The VST3 audio processor: speaker arrangements, starting and stopping, and the audio call.
#include "vst3.h"

uint32_t count_channels(uint64_t speakers) { return (uint32_t)__builtin_popcountll(speakers); }

// Every bus may be mono or stereo. As VST3 asks, those that are get their wish even if the answer is no.
static Result set_bus_arrangements(void *object, uint64_t *inputs, int32_t input_count, uint64_t *outputs,
                                   int32_t output_count) {
    Instance *self = INSTANCE_OF(object, processor);
    const uint64_t *asked[2] = {inputs, outputs};
    const int32_t counts[2] = {input_count, output_count};
    for (int direction = INPUT_BUS; direction <= OUTPUT_BUS; direction++) {
        const int32_t buses = COMPONENT.get_bus_count(self, AUDIO_MEDIA, direction);
        if (!asked[direction] || counts[direction] < 1 || counts[direction] > buses) return DECLINED;
    }
    Result result = OK;
    for (int direction = INPUT_BUS; direction <= OUTPUT_BUS; direction++)
        for (int32_t bus = 0; bus < counts[direction]; bus++) {
            const uint32_t channels = count_channels(asked[direction][bus]);
            if (channels == 1 || channels == 2)
                self->speakers[direction][bus] = asked[direction][bus];
            else
                result = DECLINED;
        }
    return result;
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
    if (!engine_set_rate(self->engine, setup->sample_rate)) return DECLINED;
    self->setup = *setup;
    return OK;
}

// A host may call this on its audio thread.
static Result set_processing(void *object, uint8_t on) {
    Instance *self = INSTANCE_OF(object, processor);
    if (on && self->is_stopped && !self->plays_on) engine_clear(self->engine);
    self->is_stopped = !on;
    return OK;
}

static Bus bus_of(const BusBuffers *buffers, int32_t count, int32_t index) {
    Bus bus = {0};
    if (buffers && index < count && buffers[index].samples)
        for (; bus.channels < 2 && (int32_t)bus.channels < buffers[index].channels; bus.channels++)
            bus.samples[bus.channels] = buffers[index].samples[bus.channels];
    return bus;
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
    const NoteOutput notes = {self->sends_notes && data->output_events ? send_note : NULL, data->output_events};
    Lane lanes[MAX_PARAMETERS];
    const int lane_count = find_lanes(self, data->input_changes, lanes);
    engine_set_offline(self->engine, data->mode == OFFLINE_MODE);

    // The block is cut wherever a parameter changes, so that each of the mixer's ramps starts on its own sample.
    for (int32_t now = 0, end; now < data->frames; now = end) {
        end = data->frames;
        for (int lane = 0; lane < lane_count; lane++)
            end = follow_lane(self, &lanes[lane], now, end);
        for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
            engine_set(self->engine, index, self->played[index]);
        engine_run(self->engine, &input, outputs, &notes, (uint32_t)now, (uint32_t)end);
        self->plays_on = false;
    }
    for (int lane = 0; lane < lane_count; lane++)  // a host may send values with no audio
        follow_lane(self, &lanes[lane], INT32_MAX, INT32_MAX);
    if (data->frames > 0) send_readings(self, data->output_changes, data->frames - 1);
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
