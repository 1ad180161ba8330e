"""The one C file that is written for each plugin: the definition of `PLUGIN`, which c/plugin.h declares."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import rtsep
from rtsep.engine.teaching.records import RECORD_SIZE
from rtsep.hosts.plugin.identity import Identity
from rtsep.hosts.plugin.lv2_ports import Lv2Plugin, lv2_plugins
from rtsep.hosts.plugin.parameters import Parameter, source_symbol, symbol_id
from rtsep.hosts.plugin.state_file import STATE_FILE, Image
from rtsep.hosts.plugin.targets import Cpu


@dataclass(frozen=True)
class Description:
    identity: Identity
    sources: Sequence[str]
    spares: int  # the last of the sources
    parameters: Sequence[Parameter]
    kernels: Mapping[str, Cpu]  # by symbol, the fastest first
    images: Mapping[int, Image]  # by sample rate
    state: bytes
    constants_size: int = 0  # they start the state

    @property
    def lv2(self) -> tuple[Lv2Plugin, Lv2Plugin]:
        return lv2_plugins(self.identity, self.sources, self.spares, self.parameters)


def describe_in_c(plugin: Description) -> str:
    (relocations,) = {tuple(image.relocations) for image in plugin.images.values()}
    kernels = (_fields(process=symbol, needs=_list(each.cpuid_words)) for symbol, each in plugin.kernels.items())
    mono, stereo = plugin.lv2
    symbols = [parameter.symbol for parameter in plugin.parameters]
    definition = _fields(
        name=_utf8(plugin.identity.name),
        version=_utf8(rtsep.__version__),
        wide_name=_utf16(plugin.identity.name),
        wide_version=_utf16(rtsep.__version__),
        class_id=_list(plugin.identity.class_id),
        source_count=len(plugin.sources),
        parameter_count=len(plugin.parameters),
        sources=_array("Source", map(_source, plugin.sources)),
        parameters=_array("Parameter", map(_parameter, plugin.parameters)),
        bypass=symbols.index("bypass"),
        meters=symbols.index("meters"),
        record_size=RECORD_SIZE,
        mono_ports=_ports(mono),
        stereo_ports=_ports(stereo),
        kernel_count=len(plugin.kernels),
        kernels=_array("Kernel", kernels),
        state_file=_utf8(STATE_FILE),
        state_size=len(plugin.state),
        state_crc=zlib.crc32(plugin.state),
        constants_size=plugin.constants_size,
        image_count=len(plugin.images),
        relocation_count=len(relocations),
        images=_array("Image", (_image(rate, image) for rate, image in plugin.images.items())),
        relocations=_array("Relocation", (_list(map(int, each)) for each in relocations)),
    )
    return f"""#include "plugin.h"
_Static_assert({len(plugin.sources)} < MAX_BUSES && {len(plugin.parameters)} <= MAX_PARAMETERS, "too many sources");
Process {", ".join(plugin.kernels)};
const char MONO_URI[] = {_utf8(mono.uri)}, STEREO_URI[] = {_utf8(stereo.uri)};
const Plugin PLUGIN = {definition};
"""


def _source(name: str) -> str:
    return _fields(id=symbol_id(source_symbol(name)), name=_utf16(name))


def _parameter(parameter: Parameter) -> str:
    return _fields(
        id=symbol_id(parameter.symbol),
        slot=parameter.slot,
        group=0 if parameter.strip is None else 1 + parameter.strip,
        name=_utf16(parameter.name),
        unit=_utf16(parameter.unit),
        initial=parameter.default,
        if_not_saved=parameter.default if parameter.if_not_saved is None else parameter.if_not_saved,
        low=parameter.low,
        high=parameter.high,
        kind=parameter.kind.name,
        is_output=int(parameter.is_output),
        choices=_array("char *const", map(_utf8, parameter.choices)) if parameter.choices else 0,
    )


def _ports(plugin: Lv2Plugin) -> str:
    ports = (_fields(role=f"{port.role.name}_PORT", target=port.target, channel=port.channel) for port in plugin.ports)
    return _fields(count=len(plugin.ports), each=_array("Port", ports))


def _image(sample_rate: int, image: Image) -> str:
    segments = _array("Segment", map(_list, image.segments))
    return _fields(
        sample_rate=sample_rate,
        size=image.size,
        busy_size=image.busy_size,
        segment_count=len(image.segments),
        segments=segments,
    )


def _fields(**values: object) -> str:
    return "{" + ",\n".join(f".{name} = {value}" for name, value in values.items()) + "}"


def _list(values: Iterable[object]) -> str:
    return "{" + ", ".join(map(str, values)) + "}"


def _array(kind: str, values: Iterable[object]) -> str:
    return f"(const {kind}[]){_list(values)}"


def _utf8(text: str) -> str:
    """Names are the user's text, so they reach the compiler only as numbers."""
    return '"' + "".join(f"\\{byte:03o}" for byte in text.encode()) + '"'


def _utf16(text: str) -> str:
    return _array("uint16_t", memoryview(f"{text}\0".encode("utf-16-le")).cast("H"))
