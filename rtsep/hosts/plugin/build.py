"""From a preset to the files of both bundles."""

import plistlib

from rtsep.engine.config.preset import Preset
from rtsep.engine.mixer.controls import Controls
from rtsep.engine.stream.engine import Engine
from rtsep.hosts.plugin.bundles import Bundle
from rtsep.hosts.plugin.description import Description, describe_in_c
from rtsep.hosts.plugin.identity import Identity
from rtsep.hosts.plugin.lv2 import lv2_files
from rtsep.hosts.plugin.machine_code import kernel_symbol, object_code
from rtsep.hosts.plugin.parameters import list_parameters
from rtsep.hosts.plugin.rig import constants_of, make_rig, roomy_parts_of
from rtsep.hosts.plugin.state_file import STATE_FILE, StateFile
from rtsep.hosts.plugin.targets import Platform, choose_cpus
from rtsep.hosts.plugin.toolchain import find_compiler, link
from rtsep.io.model_file import as_model

SAMPLE_RATES = (44100, 48000, 88200, 96000, 176400, 192000)


def build_bundles(identity: Identity, preset: Preset, target: Platform, *, portable: bool) -> dict[str, Bundle]:
    """The bundle of each format, "lv2" and "vst3"."""
    compiler, model = find_compiler(target, portable=portable), as_model(preset.model)
    engine = Engine(SAMPLE_RATES[0], preset.settings, model)
    spares = engine.spares
    parameters = list_parameters(Controls(preset.mixer, engine.names, frozen=engine.frozen, spares=spares), spares)

    state, images = StateFile(), {}
    for sample_rate in SAMPLE_RATES:
        rig = make_rig(sample_rate, preset, model)
        images[sample_rate] = state.add(rig, constants_of(rig), roomy_parts_of(rig))

    kernels = {kernel_symbol(cpu): cpu for cpu in choose_cpus(target, portable=portable)}
    content = bytes(state.constants + state.pieces)
    plugin = Description(identity, engine.names, spares, parameters, kernels, images, content, len(state.constants))
    objects = [object_code(rig, target, cpu) for cpu in kernels.values()]
    binary = link(compiler, target, describe_in_c(plugin), objects)
    return {"lv2": lv2_files(plugin, binary, target), "vst3": vst3_files(plugin, binary, target)}


def vst3_files(plugin: Description, binary: bytes, target: Platform) -> dict[str, bytes]:
    """The VST3 bundle, as each system lays it out. The binary describes itself to the host."""
    name, files = plugin.identity.name, {f"Contents/Resources/{STATE_FILE}": plugin.state}
    if target.system == "linux":
        return files | {f"Contents/{target.machine}-linux/{name}.so": binary}
    if target.system == "windows":
        return files | {f"Contents/{target.machine.replace('aarch64', 'arm64')}-win/{name}.vst3": binary}
    properties = {
        "CFBundleExecutable": name,
        "CFBundleIdentifier": "rtsep." + "".join(f"{word:08x}" for word in plugin.identity.class_id),
        "CFBundleName": name,
        "CFBundlePackageType": "BNDL",
    }
    return files | {f"Contents/MacOS/{name}": binary, "Contents/Info.plist": plistlib.dumps(properties)}
