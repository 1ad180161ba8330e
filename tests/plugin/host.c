// A host to run under the sanitizers: host lv2|vst3 BINARY BUNDLE INPUT OUTPUT, for a plugin of two sources.
// It plays raw mono floats at 48 kHz in random blocks, turns the master to -6 dB at MOVE_AT, and writes left, right
// and the stems, one after the other. Then it behaves as careless hosts do. It exits with 3 if the plugin refuses.
#include <assert.h>
#include <dlfcn.h>
#include <lv2/core/lv2.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vst3_abi.h"

enum { RATE = 48000, FRAMES = 24000, MOVE_AT = 10007, OUTPUTS = 4, MASTER_PORT = 1 + OUTPUTS, REFUSED = 3 };

static float input[FRAMES], output[OUTPUTS][FRAMES], scratch[FRAMES];
static volatile bool on_audio_thread;
static int audio_thread_allocations;

#ifdef __SANITIZE_ADDRESS__
void __sanitizer_malloc_hook(const volatile void *memory, size_t size) { audio_thread_allocations += on_audio_thread; }
void __sanitizer_free_hook(const volatile void *memory) { audio_thread_allocations += on_audio_thread; }
#endif

static int random_size(int first, int end) {
    const int size = rand() % (2 << rand() % 11);
    return size < end - first ? size : end - first;
}

static int host_lv2(void *library, const char *bundle) {
    const LV2_Descriptor *lv2 = ((LV2_Descriptor_Function)dlsym(library, "lv2_descriptor"))(0);
    LV2_Handle plugin = lv2->instantiate(lv2, RATE, bundle, (const LV2_Feature *[]){NULL});
    if (!plugin) return REFUSED;
    float master, wild[] = {NAN, INFINITY, -INFINITY, 1e30f, 0, 1, -1};
    lv2->connect_port(plugin, MASTER_PORT, &master);
    lv2->activate(plugin);
    on_audio_thread = true;
    for (int first = 0, size; first < FRAMES; first += size) {
        size = random_size(first, first < MOVE_AT ? MOVE_AT : FRAMES);
        master = first < MOVE_AT ? 0 : -6;
        for (int port = 0; port <= OUTPUTS; port++)
            lv2->connect_port(plugin, port, (port ? output[port - 1] : input) + first);
        lv2->run(plugin, size);
    }
    for (int round = 0; round < 50; round++) {
        for (int port = 0; port < 200; port++)
            lv2->connect_port(plugin, port, rand() % 4 == 0 ? NULL : port > OUTPUTS ? &wild[rand() % 7] : scratch);
        lv2->run(plugin, random_size(0, FRAMES));
    }
    on_audio_thread = false;
    lv2->deactivate(plugin);
    lv2->activate(plugin);
    lv2->cleanup(plugin);
    return 0;
}

// The host's side of VST3: a queue of one point, and a stream in memory.
static struct {
    uint32_t id;
    int32_t frame;
    double value;
} point;
static char saved[4096];
static int32_t saved_size, position;

static int32_t one(void *self) { return 1; }
static uint32_t point_id(void *self) { return point.id; }
static Result get_point(void *self, int32_t index, int32_t *frame, double *value) {
    *frame = point.frame, *value = point.value;
    return OK;
}
static Queue queue =
    &(__typeof__(*queue)){.get_parameter_id = point_id, .get_point_count = one, .get_point = get_point};
static Queue *get_queue(void *self, int32_t index) { return &queue; }
static Changes changes = &(__typeof__(*changes)){.get_queue_count = one, .get_queue = get_queue};

static Result read_saved(void *self, void *bytes, int32_t size, int32_t *done) {
    *done = size < saved_size - position ? size : saved_size - position;
    memcpy(bytes, saved + position, *done);
    position += *done;
    return OK;
}
static Result write_saved(void *self, void *bytes, int32_t size, int32_t *done) {
    memcpy(saved + saved_size, bytes, size);
    saved_size += *done = size;
    return OK;
}
static Stream stream = &(__typeof__(*stream)){.read = read_saved, .write = write_saved};

#define CALL(object, method, ...) (*object)->method(object, ##__VA_ARGS__)

static void check_text_and_state(const Component **component, const Controller **controller, uint32_t master) {
    String128 text;
    double value;
    assert(CALL(controller, from_text, master, u"-24 dB", &value) == OK && value == 0.5);
    assert(CALL(controller, from_text, master, u"loud", &value) == DECLINED);
    assert(CALL(controller, to_text, master, 0, text) == OK && !memcmp(text, u"-inf", sizeof u"-inf"));
    assert(CALL(component, get_state, &stream) == OK && CALL(controller, set_normalized, master, 1) == OK);
    const int32_t whole = saved_size;
    for (saved_size = 0; saved_size <= whole; saved_size++) {
        position = 0;
        assert(CALL(component, set_state, &stream) == (saved_size == whole ? OK : DECLINED));
        assert(CALL(controller, get_normalized, master) == (saved_size == whole ? 0.75 : 1));
    }
    for (int round = 0; round < 500; round++, position = 0) {
        saved[whole - 1 - rand() % (round < 400 ? whole / 2 : whole)] = (char)rand();
        CALL(component, set_state, &stream);
    }
}

static int host_vst3(void *library) {
    const Factory **factory = ((const Factory **(*)(void))dlsym(library, "GetPluginFactory"))();
    const Component **component;
    const Processor **processor;
    const Controller **controller;
    WideClassInfo info;
    ParameterInfo master;
    BusInfo bus;
    assert(CALL(factory, get_wide_class_info, 0, &info) == OK);
    if (CALL(factory, create_instance, info.id, COMPONENT_ID, (void **)&component) != OK) return REFUSED;
    assert(CALL(component, unknown.query_interface, PROCESSOR_ID, (void **)&processor) == OK);
    assert(CALL(processor, unknown.query_interface, CONTROLLER_ID, (void **)&controller) == OK);
    assert(CALL(controller, get_parameter_info, 0, &master) == OK);
    assert(CALL(component, get_bus_info, AUDIO_MEDIA, OUTPUT_BUS, 2, &bus) == OK && !memcmp(bus.name, u"drums", 12));
    assert(CALL(component, get_bus_info, AUDIO_MEDIA, OUTPUT_BUS, 3, &bus) == INVALID_ARGUMENT);
    uint64_t mono = 1 << 19, surround = 63, arrangements[] = {STEREO_SPEAKERS, mono, mono};
    assert(CALL(processor, set_bus_arrangements, &surround, 1, arrangements, 3) == DECLINED);
    assert(CALL(processor, set_bus_arrangements, &mono, 1, arrangements, 3) == OK);
    assert(CALL(processor, setup_processing, &(ProcessSetup){.sample_rate = 96000}) == OK);
    assert(CALL(processor, setup_processing, &(ProcessSetup){.sample_rate = RATE}) == OK);
    CALL(component, set_active, 1);

    float *in[2], *out[OUTPUTS + 1];
    BusBuffers inputs = {1, 0, in}, outputs[] = {{2, 0, out}, {1, 0, out + 2}, {1, 0, out + 3}};
    ProcessData data = {.input_count = 1, .output_count = 3, .inputs = &inputs, .outputs = outputs};
    on_audio_thread = true;
    for (int first = 0; first < FRAMES; first += data.frames) {
        data.frames = random_size(first, FRAMES);
        point.id = master.id, point.frame = MOVE_AT - first, point.value = 0.75;
        data.input_changes = point.frame >= 0 && point.frame < data.frames ? &changes : NULL;
        in[0] = input + first;
        for (int channel = 0; channel < OUTPUTS; channel++)
            out[channel] = output[channel] + first;
        assert(CALL(processor, process, &data) == OK);
    }
    on_audio_thread = false;
    check_text_and_state(component, controller, master.id);

    for (int round = 0; round < 50; round++) {
        ParameterInfo any = {.id = 1};
        CALL(controller, get_parameter_info, rand() % 30 - 2, &any);
        point.id = any.id, point.frame = rand() % 900 - 100, point.value = round % 5 ? rand() % 7 - 3 : NAN;
        inputs.channels = rand() % 3, outputs[round % 3].channels = rand() % 3, data.output_count = rand() % 4;
        for (int channel = 0; channel <= OUTPUTS; channel++)
            in[channel % 2] = out[channel] = rand() % 4 ? scratch : NULL;
        data.frames = random_size(0, FRAMES), data.input_changes = &changes;
        if (round % 20 == 0) CALL(component, set_active, 1);
        on_audio_thread = true;
        CALL(processor, process, &data);
        on_audio_thread = false;
    }
    CALL(component, unknown.release), CALL(controller, unknown.release);
    return CALL(processor, unknown.release);
}

int main(int count, char **words) {
    assert(count == 6);
    void *library = dlopen(words[2], RTLD_NOW);
    FILE *from = fopen(words[4], "rb"), *to = fopen(words[5], "wb");
    assert(library && fread(input, sizeof input, 1, from) == 1);
    const int status = strcmp(words[1], "lv2") ? host_vst3(library) : host_lv2(library, words[3]);
    assert(fwrite(output, sizeof output, 1, to) == 1 && !fclose(from) && !fclose(to) && !dlclose(library));
    assert(audio_thread_allocations == 0);
    return status;
}
