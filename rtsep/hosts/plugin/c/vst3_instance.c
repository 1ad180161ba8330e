// Making an instance, and counting the references to it.
#define _GNU_SOURCE  // for dladdr
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "vst3.h"

enum { FIRST_SAMPLE_RATE = 48000 };

#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#include <wchar.h>
#include <windows.h>

static bool find_binary(char path[LONGEST_PATH]) {
    const DWORD flags = GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT;
    HMODULE module;
    wchar_t wide[LONGEST_PATH];
    if (!GetModuleHandleExW(flags, (const void *)&PLUGIN, &module) || !GetModuleFileNameW(module, wide, LONGEST_PATH))
        return false;
    for (wchar_t *separator = wide; (separator = wcschr(separator, L'\\'));)
        *separator = L'/';
    return WideCharToMultiByte(CP_UTF8, 0, wide, -1, path, LONGEST_PATH, NULL, NULL);
}
#else
#include <dlfcn.h>

static bool find_binary(char path[LONGEST_PATH]) {
    Dl_info binary;
    return dladdr(&PLUGIN, &binary) && snprintf(path, LONGEST_PATH, "%s", binary.dli_fname) < LONGEST_PATH;
}
#endif

// The binary is in Contents/<platform>, and the state file is in Contents/Resources.
static Engine *open_engine(void) {
    char binary[LONGEST_PATH], folder[LONGEST_PATH + sizeof "/../Resources"];
    char *name = find_binary(binary) ? strrchr(binary, '/') : NULL;
    if (!name) return NULL;
    *name = '\0';
    snprintf(folder, sizeof folder, "%s/../Resources", binary);
    return engine_open(folder, FIRST_SAMPLE_RATE);
}

Result create_instance(const Uid id, void **object) {
    Instance *self = calloc(1, sizeof(Instance));
    if (!self) return DECLINED;
    self->component = &COMPONENT;
    self->processor = &PROCESSOR;
    self->controller = &CONTROLLER;
    self->units = &UNITS;
    self->references = 1;
    self->sends_notes = true;
    for (int bus = 0; bus < MAX_BUSES; bus++)
        self->speakers[INPUT_BUS][bus] = self->speakers[OUTPUT_BUS][bus] = STEREO_SPEAKERS;
    for (uint32_t index = 0; index < PLUGIN.parameter_count; index++)
        self->saved[index] = self->played[index] = self->sent[index] = PLUGIN.parameters[index].initial;
    // Loading now, at any rate, is what lets a broken bundle be refused.
    self->engine = open_engine();
    const Result result = self->engine ? query_instance(self, id, object) : DECLINED;
    release_instance(self);
    return result;
}

// From any of its interfaces, which their tables tell apart.
static Instance *instance_of(void *object) {
    const void *table;
    memcpy(&table, object, sizeof table);
    if (table == &PROCESSOR) return INSTANCE_OF(object, processor);
    if (table == &UNITS) return INSTANCE_OF(object, units);
    return table == &CONTROLLER ? INSTANCE_OF(object, controller) : object;
}

Result query_instance(void *object, const Uid id, void **found) {
    Instance *self = instance_of(object);
    *found = NULL;
    if (same_id(id, UNKNOWN_ID) || same_id(id, PLUGIN_BASE_ID) || same_id(id, COMPONENT_ID)) *found = &self->component;
    if (same_id(id, PROCESSOR_ID)) *found = &self->processor;
    if (same_id(id, CONTROLLER_ID)) *found = &self->controller;
    if (same_id(id, UNITS_ID)) *found = &self->units;
    if (!*found) return NO_INTERFACE;
    self->references++;
    return OK;
}

uint32_t retain_instance(void *object) { return ++instance_of(object)->references; }

uint32_t release_instance(void *object) {
    Instance *self = instance_of(object);
    const uint32_t left = --self->references;
    if (left == 0) {
        engine_close(self->engine);
        free(self);
    }
    return left;
}

Result initialize_instance(void *object, void *host) {
    (void)object, (void)host;
    return OK;
}

Result terminate_instance(void *object) {
    return CONTROLLER.set_component_handler(&instance_of(object)->controller, NULL);
}

bool same_id(const Uid first, const Uid second) { return memcmp(first, second, sizeof(Uid)) == 0; }

void copy_text(uint16_t *text, size_t room, const uint16_t *source) {
    for (; room > 1 && *source; room--)
        *text++ = *source++;
    *text = 0;
}
