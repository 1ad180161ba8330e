#include "buses.h"

#include <string.h>

#include "plugin.h"

void read_input(const Table *table, const Bus *input, uint32_t first, uint32_t frames) {
    for (int channel = 0; channel < 2; channel++) {
        const float *samples = input->samples[input->channels == 2 ? channel : 0];
        float *row = table->input + channel * table->chunk;
        if (samples)
            memcpy(row, samples + first, frames * sizeof(float));
        else
            memset(row, 0, frames * sizeof(float));
    }
}

void pass_through(const Table *table) {
    const int64_t bus_size = 2 * table->chunk;
    for (uint32_t bus = 0; bus <= PLUGIN.source_count; bus++)
        for (int64_t n = 0; n < bus_size; n++)
            table->output[bus * bus_size + n] = table->input[n] / (bus ? (float)PLUGIN.source_count : 1);
}

void write_outputs(const Table *table, const Bus *outputs, uint32_t first, uint32_t frames) {
    for (uint32_t index = 0; index <= PLUGIN.source_count; index++) {
        const Bus *bus = &outputs[index];
        const float *left = table->output + index * 2 * table->chunk, *right = left + table->chunk;
        if (bus->channels == 1 && bus->samples[0])
            for (uint32_t n = 0; n < frames; n++)
                bus->samples[0][first + n] = (left[n] + right[n]) / 2;
        if (bus->channels == 2 && bus->samples[0]) memcpy(bus->samples[0] + first, left, frames * sizeof(float));
        if (bus->channels == 2 && bus->samples[1]) memcpy(bus->samples[1] + first, right, frames * sizeof(float));
    }
}
