// A host to run under the sanitizers: host lv2|vst3 BINARY BUNDLE INPUT OUTPUT, for a plugin of two sources.
// It plays raw mono floats at 48 kHz in random blocks, turns the master to -6 dB at MOVE_AT, and writes left, right
// and the stems, one after the other. Then it behaves as careless hosts do. It exits with 3 if the plugin refuses.
// With a last word, the VST3 plays longer blocks: "slope" takes the master from 0 dB at the start to -12 dB at
// SLOPE_END, and "stop" turns processing off and on at MOVE_AT. With "stereo", it plays the stereo LV2: the input's
// right channel follows its left, and so does each stem's. In the environment, EVENTS_PORT, FREEWHEEL_PORT and
// NOTES_SWITCH are ports' indices, and LESSONS is a file of saved lessons for the drums.
#include <assert.h>
#include <dlfcn.h>
#include <lv2/atom/atom.h>
#include <lv2/core/lv2.h>
#include <lv2/state/state.h>
#include <lv2/urid/urid.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vst3_abi.h"

enum {
    RATE = 48000,
    FRAMES = 24000,
    MOVE_AT = 10007,
    SLOPE_END = 15000,
    SOURCES = 2,
    OUTPUTS = 2 + SOURCES,  // with mono stems
    MOST_PORTS = 200,
    CHUNK_TYPE = 1,
    REFUSED = 3
};

static float input[2][FRAMES], output[2 + 2 * SOURCES][FRAMES], scratch[FRAMES];
static char lessons[1 << 17];
static int lessons_size;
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

static LV2_URID map_uri(LV2_URID_Map_Handle handle, const char *uri) {
    static LV2_URID count = CHUNK_TYPE;
    return strcmp(uri, LV2_ATOM__Chunk) ? ++count : CHUNK_TYPE;  // the plugin asks for each once
}

typedef struct {
    char *bytes;
    size_t size;
} Chunk;

static const void *retrieve(void *chunk, uint32_t key, size_t *size, uint32_t *type, uint32_t *flags) {
    *size = ((Chunk *)chunk)->size, *type = CHUNK_TYPE;
    return ((Chunk *)chunk)->bytes;
}

static LV2_State_Status expect_lessons(void *host, uint32_t key, const void *bytes, size_t size, uint32_t type,
                                       uint32_t flags) {
    return size == lessons_size && !memcmp(bytes, lessons, size) ? LV2_STATE_SUCCESS : LV2_STATE_ERR_UNKNOWN;
}

// Each piece of the lessons is in memory of just its size.
static void check_lv2_state(const LV2_Descriptor *lv2, LV2_Handle plugin) {
    const LV2_State_Interface *state = lv2->extension_data(LV2_STATE__interface);
    for (size_t size = lessons_size; size; size = size < 40 ? size - 1 : size / 2) {
        Chunk chunk = {memcpy(malloc(size), lessons, size), size};
        assert((state->restore(plugin, retrieve, &chunk, 0, NULL) == LV2_STATE_SUCCESS) == (size == lessons_size));
        free(chunk.bytes);
    }
    assert(state->restore(plugin, retrieve, &(Chunk){lessons, lessons_size}, 0, NULL) == LV2_STATE_SUCCESS);
    assert(state->save(plugin, expect_lessons, NULL, 0, NULL) == LV2_STATE_SUCCESS);
}

// A buffer of exactly the size that it says, so that the sanitizer sees any overrun.
static LV2_Atom *new_events(uint32_t size) {
    LV2_Atom *events = malloc(sizeof *events + size);
    events->size = size;
    return events;
}

static int host_lv2(void *library, const char *bundle, int channels) {
    const LV2_Descriptor *lv2 = ((LV2_Descriptor_Function)dlsym(library, "lv2_descriptor"))(channels - 1);
    const int audio_ports = channels + 2 + channels * SOURCES, events_port = atoi(getenv("EVENTS_PORT"));
    const int freewheel_port = atoi(getenv("FREEWHEEL_PORT"));  // an offline render may allocate
    const LV2_Feature map = {LV2_URID__map, &(LV2_URID_Map){NULL, map_uri}};
    LV2_Handle plugin = lv2->instantiate(lv2, RATE, bundle, (const LV2_Feature *[]){channels == 1 ? &map : NULL, NULL});
    if (!plugin) return REFUSED;
    float master, wild[] = {NAN, INFINITY, -INFINITY, 1e30f, 0, 1, -1}, controls[MOST_PORTS];
    lv2->connect_port(plugin, audio_ports, &master);
    lv2->connect_port(plugin, atoi(getenv("NOTES_SWITCH")), &(float){1});
    lv2->activate(plugin);
    for (int first = 0, size; first < FRAMES; first += size) {
        size = random_size(first, first < MOVE_AT ? MOVE_AT : FRAMES);
        master = first < MOVE_AT ? 0 : -6;
        LV2_Atom *events = new_events(rand() % 80);
        on_audio_thread = true;
        for (int port = 0; port < audio_ports; port++)
            lv2->connect_port(plugin, port, (port < channels ? input[port] : output[port - channels]) + first);
        lv2->connect_port(plugin, events_port, events);
        lv2->run(plugin, size);
        on_audio_thread = false;
        free(events);
    }
    if (channels == 1) check_lv2_state(lv2, plugin);
    on_audio_thread = true;
    for (int round = 0; round < 50; round++) {
        for (int port = 0; port < MOST_PORTS; port++) {
            controls[port] = wild[rand() % 7];
            const bool is_loose = port == events_port || port == freewheel_port || rand() % 4 == 0;
            lv2->connect_port(plugin, port, is_loose ? NULL : port >= audio_ports ? &controls[port] : scratch);
        }
        lv2->run(plugin, random_size(0, FRAMES));
    }
    on_audio_thread = false;
    lv2->deactivate(plugin);
    lv2->activate(plugin);
    lv2->cleanup(plugin);
    return 0;
}

// The host's side of VST3: one parameter's queue, and a stream in memory.
typedef struct {
    int32_t frame;
    double value;
} Point;
static Point points[2];
static uint32_t automated;
static char saved[2 * sizeof lessons];
static int32_t point_count, saved_size, position;

static int32_t one(void *self) { return 1; }
static uint32_t get_id(void *self) { return automated; }
static int32_t get_count(void *self) { return point_count; }
static Result get_point(void *self, int32_t index, int32_t *frame, double *value) {
    *frame = points[index].frame, *value = points[index].value;
    return OK;
}
static Queue queue =
    &(__typeof__(*queue)){.get_parameter_id = get_id, .get_point_count = get_count, .get_point = get_point};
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
    const int32_t head = saved_size - 16;  // an empty set of lessons gives way to the drums'
    memcpy(saved + head - sizeof lessons_size, &lessons_size, sizeof lessons_size);
    const int32_t whole = head + lessons_size;
    memcpy(saved + head, lessons, lessons_size);
    for (saved_size = 0; saved_size <= whole; saved_size += saved_size == head + 40 ? lessons_size - 42 : 1) {
        position = 0;
        const bool has_controls = saved_size >= head - (int32_t)sizeof lessons_size;
        assert(CALL(component, set_state, &stream) == (has_controls ? OK : DECLINED));
        assert(CALL(controller, get_normalized, master) == (has_controls ? 0.75 : 1));
    }
    for (int round = 0; round < 500; round++) {
        char *byte = &saved[rand() % (head + 40)], before = *byte;
        *byte = (char)rand(), position = 0;
        CALL(component, set_state, &stream);
        *byte = before;
    }
}

// Each strip's parameters are in the unit of its name, and only readings are closed to automation.
static void check_units(const Controller **controller) {
    const Units **units;
    UnitInfo unit;
    ParameterInfo parameter;
    int counts[1 + SOURCES] = {0};
    assert(CALL(controller, unknown.query_interface, UNITS_ID, (void **)&units) == OK);
    assert(CALL(units, get_unit_count) == 1 + SOURCES && CALL(units, get_unit_info, 1 + SOURCES, &unit) != OK);
    for (int index = 0; CALL(controller, get_parameter_info, index, &parameter) == OK; index++) {
        assert(CALL(units, get_unit_info, parameter.group, &unit) == OK && unit.id == parameter.group);
        assert(unit.parent == (unit.id ? ROOT_UNIT : NO_UNIT));
        assert(unit.id == ROOT_UNIT || !memcmp(parameter.title, unit.name, 5 * sizeof *unit.name));
        assert(!(parameter.flags & IS_READ_ONLY) != !(parameter.flags & CAN_AUTOMATE));
        counts[unit.id]++;
    }
    assert(counts[0] && counts[1] && counts[1] == counts[2]);
    CALL(units, unknown.release);
}

static void check_arrangements(const Processor **processor) {
    uint64_t mono = 1 << 19, found, bad[] = {0, 63}, outputs[] = {STEREO_SPEAKERS, mono, mono};
    for (int kind = 0; kind < 2; kind++) {
        assert(CALL(processor, set_bus_arrangements, &bad[kind], 1, outputs, 3) == DECLINED);
        assert(CALL(processor, get_bus_arrangement, INPUT_BUS, 0, &found) == OK && found && found != bad[kind]);
        for (int bus = 0; bus < 3; bus++) {
            uint64_t asked[] = {STEREO_SPEAKERS, mono, mono};
            asked[bus] = bad[kind];
            assert(CALL(processor, set_bus_arrangements, &mono, 1, asked, 3) == DECLINED);
            assert(CALL(processor, get_bus_arrangement, OUTPUT_BUS, bus, &found) == OK && found == outputs[bus]);
        }
    }
    assert(CALL(processor, set_bus_arrangements, NULL, 0, outputs, 3) == DECLINED);
    assert(CALL(processor, set_bus_arrangements, &mono, 1, outputs, 0) == DECLINED);
    assert(CALL(processor, set_bus_arrangements, &mono, 1, outputs, 3) == OK);
}

// The master's points in the block from `first`, as VST3 has a host send them. 0 dB is 5/6 of its range.
static void automate(const char *scenario, int first, int frames) {
    const int last = first + frames - 1;
    point_count = 0;
    if (!strcmp(scenario, "slope") && first <= SLOPE_END) {
        const int at = last < SLOPE_END ? last : SLOPE_END;
        points[point_count++] = (Point){at - first, (5 - (double)at / SLOPE_END) / 6};
    }
    for (int at = MOVE_AT - 1; !*scenario && at <= MOVE_AT; at++)
        if (first <= at && at <= last) points[point_count++] = (Point){at - first, at < MOVE_AT ? 5.0 / 6 : 0.75};
}

static int host_vst3(void *library, const char *scenario) {
    const Factory **factory = ((const Factory **(*)(void))dlsym(library, "GetPluginFactory"))();
    const Component **component;
    const Processor **processor;
    const Controller **controller;
    WideClassInfo info;
    ParameterInfo master, auto_upmix = {0};
    BusInfo bus;
    assert(CALL(factory, get_wide_class_info, 0, &info) == OK);
    if (CALL(factory, create_instance, info.id, COMPONENT_ID, (void **)&component) != OK) return REFUSED;
    assert(CALL(component, unknown.query_interface, PROCESSOR_ID, (void **)&processor) == OK);
    assert(CALL(processor, unknown.query_interface, CONTROLLER_ID, (void **)&controller) == OK);
    assert(CALL(controller, get_parameter_info, 0, &master) == OK);
    assert(CALL(component, get_bus_info, AUDIO_MEDIA, OUTPUT_BUS, 2, &bus) == OK && !memcmp(bus.name, u"drums", 12));
    assert(CALL(component, get_bus_info, AUDIO_MEDIA, OUTPUT_BUS, 3, &bus) == INVALID_ARGUMENT);
    check_arrangements(processor);
    assert(CALL(processor, setup_processing, &(ProcessSetup){.sample_rate = 96000}) == OK);
    assert(CALL(processor, setup_processing, &(ProcessSetup){.sample_rate = RATE}) == OK);
    // A mono bus is upmixed even with both switches off.
    for (int index = 0; memcmp(auto_upmix.title, u"Auto upmix", sizeof u"Auto upmix"); index++)
        assert(CALL(controller, get_parameter_info, index, &auto_upmix) == OK);
    assert(CALL(controller, set_normalized, auto_upmix.id, 0) == OK);
    check_units(controller);
    CALL(component, set_active, 1);

    float *in[2], *out[OUTPUTS + 1];
    BusBuffers inputs = {1, 0, in}, outputs[] = {{2, 0, out}, {1, 0, out + 2}, {1, 0, out + 3}};
    ProcessData data = {.input_count = 1, .output_count = 3, .inputs = &inputs, .outputs = outputs};
    data.input_changes = &changes, automated = master.id;
    on_audio_thread = true;
    CALL(processor, set_processing, 1);
    for (int first = 0; first < FRAMES; first += data.frames) {
        data.frames = random_size(first, FRAMES);
        if (*scenario) data.frames = first < MOVE_AT ? MOVE_AT : FRAMES - MOVE_AT;
        if (!strcmp(scenario, "stop") && first == MOVE_AT)
            assert(CALL(processor, set_processing, 0) == OK && CALL(processor, set_processing, 1) == OK);
        automate(scenario, first, data.frames);
        in[0] = input[0] + first;
        for (int channel = 0; channel < OUTPUTS; channel++)
            out[channel] = output[channel] + first;
        assert(CALL(processor, process, &data) == OK);
    }
    on_audio_thread = false;
    if (!*scenario) check_text_and_state(component, controller, master.id);

    for (int round = 0; round < 50; round++) {
        ParameterInfo any = {.id = 1};
        CALL(controller, get_parameter_info, rand() % 45 - 2, &any);
        automated = any.id;
        for (point_count = 0; point_count < round % 3; point_count++) {
            const int32_t frame = round % 7 ? rand() % 900 - 100 : point_count ? INT32_MAX : INT32_MIN;
            points[point_count] = (Point){frame, round % 5 ? rand() % 7 - 3 : NAN};
        }
        inputs.channels = rand() % 3, outputs[round % 3].channels = rand() % 3, data.output_count = rand() % 4;
        for (int channel = 0; channel <= OUTPUTS; channel++)
            in[channel % 2] = out[channel] = rand() % 4 ? scratch : NULL;
        data.frames = random_size(0, FRAMES);
        if (round % 20 == 0) CALL(component, set_active, 1);
        on_audio_thread = true;
        CALL(processor, set_processing, round % 4);
        CALL(processor, process, &data);
        on_audio_thread = false;
    }
    CALL(component, unknown.release), CALL(controller, unknown.release);
    return CALL(processor, unknown.release);
}

int main(int count, char **words) {
    assert(count == 6 || count == 7);
    void *library = dlopen(words[2], RTLD_NOW);
    FILE *from = fopen(words[4], "rb"), *to = fopen(words[5], "wb");
    const char *scenario = count == 7 ? words[6] : "";
    const int channels = strcmp(scenario, "stereo") ? 1 : 2, outputs = 2 + channels * SOURCES;
    assert(library && fread(input, sizeof *input, channels, from) == channels);
    FILE *taught = fopen(getenv("LESSONS"), "rb");
    lessons_size = fread(lessons, 1, sizeof lessons, taught);
    fclose(taught);
    const int status = strcmp(words[1], "lv2") ? host_vst3(library, scenario) : host_lv2(library, words[3], channels);
    assert(fwrite(output, sizeof *output, outputs, to) == outputs && !fclose(from) && !fclose(to) && !dlclose(library));
    assert(audio_thread_allocations == 0);
    return status;
}
