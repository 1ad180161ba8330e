"""The LV2 bundle, and its description in Turtle. The ports are in the order that c/lv2.c connects them."""

import hashlib
import json
import re
from collections.abc import Iterator

import rtsep
from rtsep.plugin.description import Description
from rtsep.plugin.parameters import UPMIX, Parameter, source_symbol
from rtsep.plugin.state_file import STATE_FILE
from rtsep.plugin.targets import Platform

_PREFIXES = """\
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix pg: <http://lv2plug.in/ns/ext/port-groups#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .
"""
_PROJECT = "urn:rtsep:#project"
_LONGEST_LATENCY = 1 << 17  # frames, for hosts that set aside a delay line


def lv2_files(plugin: Description, binary: bytes, target: Platform) -> dict[str, bytes]:
    uri = plugin.identity.uri
    ports = ", ".join(
        "[\n" + "".join(f"        {line} ;\n" for line in [*port, f"lv2:index {index}"]) + "    ]"
        for index, port in enumerate(_ports(plugin))
    )
    turtle = f"""{_PREFIXES}
<{_PROJECT}> a doap:Project ; doap:name "rtsep" ; doap:maintainer [ a foaf:Person ; foaf:name "rtsep" ] .

<{uri}#mix> a pg:StereoGroup, pg:OutputGroup ; lv2:symbol "mix" ; rdfs:label "Mix" .

<{uri}> a lv2:Plugin, lv2:SpatialPlugin ;
    doap:name {_quoted(plugin.identity.name)} ;
    lv2:project <{_PROJECT}> ;
    {_version(rtsep.__version__)} ;
    rdfs:comment {_quoted(f"Separates {', '.join(plugin.sources)}, and mixes them to stereo.")} ;
    lv2:optionalFeature lv2:hardRTCapable ;
    pg:mainOutput <{uri}#mix> ;
    lv2:port {ports} .
"""
    # Named after the ports, so that a host which remembers an earlier build's cannot load this one with them.
    binary_name = f"plugin-{hashlib.sha256(ports.encode()).hexdigest()[:8]}{target.library_suffix}"
    manifest = f"{_PREFIXES}\n<{uri}> a lv2:Plugin ; lv2:binary <{binary_name}> ; rdfs:seeAlso <plugin.ttl> .\n"
    return {
        "manifest.ttl": manifest.encode(),
        "plugin.ttl": turtle.encode(),
        binary_name: binary,
        STATE_FILE: plugin.state,
    }


def _version(release: str) -> str:
    """Hosts load the newest bundle of a URI. LV2 has no major version, and keeps odd numbers for unfinished work."""
    major, minor, patch = map(int, re.findall(r"\d+", release)[:3])
    return f"lv2:minorVersion {2 * (1000 * major + minor)} ; lv2:microVersion {2 * patch}"


def _ports(plugin: Description) -> Iterator[list[str]]:
    yield _port("Input", "Audio", "input", "Input")
    for side in ("left", "right"):
        grouping = f"pg:group <{plugin.identity.uri}#mix>", f"lv2:designation pg:{side}"
        yield _port("Output", "Audio", side, side.title(), *grouping)
    for source in plugin.sources:
        yield _port("Output", "Audio", f"{source_symbol(source)}_out", source)
    yield from (_control(parameter) for index, parameter in enumerate(plugin.parameters) if index != UPMIX)
    # The host's own bypass button, which then keeps the delay.
    yield _control(Parameter("enabled", "Enabled", 1, is_switch=True), "lv2:designation lv2:enabled")
    yield _port(
        "Output",
        "Control",
        "latency",
        "Latency",
        "lv2:designation lv2:latency",
        "lv2:portProperty lv2:reportsLatency, lv2:integer",
        f"lv2:minimum 0 ; lv2:maximum {_LONGEST_LATENCY} ; units:unit units:frame",
    )


def _control(parameter: Parameter, *more: str) -> list[str]:
    lines = [f"lv2:default {parameter.default:f} ; lv2:minimum {parameter.low:f} ; lv2:maximum {parameter.high:f}"]
    if parameter.is_switch:
        lines.append("lv2:portProperty lv2:toggled, lv2:integer")
    if parameter.unit == "dB":
        lines.append("units:unit units:db")
    return _port("Input", "Control", parameter.symbol, parameter.name, *lines, *more)


def _port(direction: str, kind: str, symbol: str, name: str, *more: str) -> list[str]:
    return [f"a lv2:{direction}Port, lv2:{kind}Port", f'lv2:symbol "{symbol}"', f"lv2:name {_quoted(name)}", *more]


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # Turtle has JSON's escapes
