// VST3's automation. A host sends the corners of a curve, and the plugin draws the straight lines between them.
// The first line starts at frame -1, where the last block ended. A jump is two points on neighbouring frames.
#include "vst3.h"

// A slope is followed in steps of so many frames, which the mixer's ramps then join up.
enum { STEP_FRAMES = 32 };

int find_lanes(const Instance *self, Changes *changes, Lane lanes[MAX_PARAMETERS]) {
    const int32_t queues = changes ? (*changes)->get_queue_count(changes) : 0;
    int found = 0;
    for (int32_t index = 0; index < queues && found < MAX_PARAMETERS; index++) {
        Queue *queue = (*changes)->get_queue(changes, index);
        const Parameter *parameter = queue ? find_parameter((*queue)->get_parameter_id(queue)) : NULL;
        if (!parameter || parameter->is_output) continue;
        lanes[found++] = (Lane){
            .queue = queue,
            .parameter = parameter,
            .count = (*queue)->get_point_count(queue),
            .last_frame = -1,
            .last_value = self->played[parameter - PLUGIN.parameters],
        };
    }
    return found;
}

int32_t follow_lane(Instance *self, Lane *lane, int32_t now, int32_t end) {
    const ptrdiff_t index = lane->parameter - PLUGIN.parameters;
    for (; lane->next < lane->count; lane->next++) {
        int32_t frame;
        double normalized;
        if ((*lane->queue)->get_point(lane->queue, lane->next, &frame, &normalized) != OK) continue;
        const double value = plain_value(lane->parameter, normalized);
        if (frame <= now) {
            self->saved[index] = self->played[index] = lane->last_value = value;
            engine_set(self->engine, (uint32_t)index, value);  // a press and its release may share a frame
            lane->last_frame = frame;
            continue;
        }
        if (frame < end) end = frame;
        if (is_stepped(lane->parameter) || value == lane->last_value) return end;
        const double share = ((double)now - lane->last_frame) / ((double)frame - lane->last_frame);
        self->played[index] = lane->last_value + share * (value - lane->last_value);
        return end - now > STEP_FRAMES ? now + STEP_FRAMES : end;
    }
    return end;
}
