"""From a preset to the files of both bundles."""

from rtsep.config.preset import Preset
from rtsep.mixer.controls import Controls
from rtsep.plugin.bundles import Bundle
from rtsep.plugin.description import Description, describe_in_c
from rtsep.plugin.identity import Identity
from rtsep.plugin.lv2 import lv2_files
from rtsep.plugin.machine_code import kernel_symbol, object_code
from rtsep.plugin.parameters import list_parameters
from rtsep.plugin.rig import constants_of, make_rig, roomy_parts_of
from rtsep.plugin.state_file import StateFile
from rtsep.plugin.targets import Platform, choose_cpus
from rtsep.plugin.toolchain import find_compiler, link
from rtsep.plugin.vst3 import vst3_files
from rtsep.sources.model import as_model
from rtsep.stream.engine import Engine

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
