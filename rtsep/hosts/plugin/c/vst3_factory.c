// What a VST3 host calls first: the module's entry points, and a factory of one class.
#include <stdio.h>
#include <string.h>

#include "vst3.h"

#define VENDOR "rtsep"
#define CATEGORY "Audio Module Class"
#define SUBCATEGORIES "Fx|Spatial"
#define SDK_VERSION "VST 3.6.0"
#define CLASS_ID UID(PLUGIN.class_id[0], PLUGIN.class_id[1], PLUGIN.class_id[2], PLUGIN.class_id[3])

static Result query_factory(void *self, const Uid id, void **object) {
    const bool is_ours =
        same_id(id, UNKNOWN_ID) || same_id(id, FACTORY_ID) || same_id(id, FACTORY_2_ID) || same_id(id, FACTORY_3_ID);
    *object = is_ours ? self : NULL;
    return is_ours ? OK : NO_INTERFACE;
}

// The factory is static, so its references need no counting.
static uint32_t count_one(void *self) {
    (void)self;
    return 1;
}

static Result get_factory_info(void *self, FactoryInfo *info) {
    (void)self;
    *info = (FactoryInfo){.vendor = VENDOR, .flags = UNICODE_FACTORY};
    return OK;
}

static int32_t count_classes(void *self) {
    (void)self;
    return 1;
}

static Result get_class_info(void *self, int32_t index, ClassInfo *info) {
    (void)self;
    *info = (ClassInfo){.cardinality = MANY_INSTANCES, .category = CATEGORY};
    memcpy(info->id, CLASS_ID, sizeof(Uid));
    snprintf(info->name, sizeof info->name, "%s", PLUGIN.name);
    return index == 0 ? OK : INVALID_ARGUMENT;
}

static Result get_class_info_2(void *self, int32_t index, ClassInfo2 *info) {
    *info = (ClassInfo2){.subcategories = SUBCATEGORIES, .vendor = VENDOR, .sdk_version = SDK_VERSION};
    snprintf(info->version, sizeof info->version, "%s", PLUGIN.version);
    return get_class_info(self, index, &info->basics);
}

static Result get_wide_class_info(void *self, int32_t index, WideClassInfo *info) {
    (void)self;
    *info = (WideClassInfo){
        .cardinality = MANY_INSTANCES,
        .category = CATEGORY,
        .subcategories = SUBCATEGORIES,
        .vendor = u"" VENDOR,
        .sdk_version = u"" SDK_VERSION,
    };
    memcpy(info->id, CLASS_ID, sizeof(Uid));
    copy_text(info->name, sizeof info->name / sizeof *info->name, PLUGIN.wide_name);
    copy_text(info->version, sizeof info->version / sizeof *info->version, PLUGIN.wide_version);
    return index == 0 ? OK : INVALID_ARGUMENT;
}

static Result create(void *self, const Uid class_id, const Uid id, void **object) {
    (void)self;
    *object = NULL;
    return same_id(class_id, CLASS_ID) ? create_instance(id, object) : NO_INTERFACE;
}

static Result set_host_context(void *self, void *host) {
    (void)self, (void)host;
    return OK;
}

EXPORTED void *GetPluginFactory(void) {
    static const Factory methods = {
        .unknown = {query_factory, count_one, count_one},
        .get_factory_info = get_factory_info,
        .count_classes = count_classes,
        .get_class_info = get_class_info,
        .create_instance = create,
        .get_class_info_2 = get_class_info_2,
        .get_wide_class_info = get_wide_class_info,
        .set_host_context = set_host_context,
    };
    static const Factory *factory = &methods;
    return &factory;
}

// Hosts insist on these, except on Windows.
#ifdef __APPLE__
#define MODULE_ENTRY bundleEntry
#define MODULE_EXIT bundleExit
#else
#define MODULE_ENTRY ModuleEntry
#define MODULE_EXIT ModuleExit
#endif

EXPORTED bool MODULE_ENTRY(void *module) {
    (void)module;
    return true;
}

EXPORTED bool MODULE_EXIT(void) { return true; }
