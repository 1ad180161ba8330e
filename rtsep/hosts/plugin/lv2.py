"""The LV2 bundle, and the description of its two plugins in Turtle."""

import hashlib
import json
import re
from pathlib import Path

import rtsep
from rtsep.errors import RtsepError
from rtsep.hosts.plugin.bundles import Bundle
from rtsep.hosts.plugin.description import Description
from rtsep.hosts.plugin.lv2_ports import INPUT, MIX, SIDES, Group, Lv2Plugin, Port, Role
from rtsep.hosts.plugin.parameters import Kind, Parameter
from rtsep.hosts.plugin.state_file import STATE_FILE
from rtsep.hosts.plugin.targets import Platform

_PREFIXES = """\
@prefix atom: <http://lv2plug.in/ns/ext/atom#> .
@prefix doap: <http://usefulinc.com/ns/doap#> .
@prefix foaf: <http://xmlns.com/foaf/0.1/> .
@prefix lv2: <http://lv2plug.in/ns/lv2core#> .
@prefix midi: <http://lv2plug.in/ns/ext/midi#> .
@prefix pg: <http://lv2plug.in/ns/ext/port-groups#> .
@prefix pprops: <http://lv2plug.in/ns/ext/port-props#> .
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
@prefix state: <http://lv2plug.in/ns/ext/state#> .
@prefix units: <http://lv2plug.in/ns/extensions/units#> .
@prefix urid: <http://lv2plug.in/ns/ext/urid#> .
"""
_PROJECT = "urn:rtsep:#project"
_LONGEST_LATENCY = 1 << 17  # frames, for hosts that set aside a delay line
_CLASSES = {
    Role.AUDIO_INPUT: "lv2:InputPort, lv2:AudioPort",
    Role.AUDIO_OUTPUT: "lv2:OutputPort, lv2:AudioPort",
    Role.PARAMETER: "lv2:InputPort, lv2:ControlPort",
    Role.READING: "lv2:OutputPort, lv2:ControlPort",
    Role.EVENTS: "lv2:OutputPort, atom:AtomPort",
    Role.ENABLED: "lv2:InputPort, lv2:ControlPort",
    Role.LATENCY: "lv2:OutputPort, lv2:ControlPort",
    Role.FREEWHEEL: "lv2:InputPort, lv2:ControlPort",
}
_UNITS = {"dB": "db", "s": "s"}


def lv2_files(bundle: Description, binary: bytes, target: Platform) -> dict[str, bytes]:
    maintainer = '[ a foaf:Person ; foaf:name "rtsep" ]'
    project = f'<{_PROJECT}> a doap:Project ; doap:name "rtsep" ; doap:maintainer {maintainer} .\n'
    turtle = "\n".join([_PREFIXES, project, *(_plugin(bundle, plugin) for plugin in bundle.lv2)])
    # Named after the ports, so that a host which remembers an earlier build's cannot load this one with them.
    ports = "".join(_ports(bundle, plugin) for plugin in bundle.lv2)
    binary_name = f"plugin-{hashlib.sha256(ports.encode()).hexdigest()[:8]}{target.library_suffix}"
    entries = (
        f"<{plugin.uri}> a lv2:Plugin ; lv2:binary <{binary_name}> ; rdfs:seeAlso <plugin.ttl> .\n"
        for plugin in bundle.lv2
    )
    return {
        "manifest.ttl": "\n".join([_PREFIXES, *entries]).encode(),
        "plugin.ttl": turtle.encode(),
        binary_name: binary,
        STATE_FILE: bundle.state,
    }


def check_replaceable(installed: Path, new: Bundle) -> None:
    """LV2 forbids a URI to lose a port, and Ardour's automation would follow the index of one that moved."""

    def ports(turtle: bytes) -> set[tuple[bytes, bytes]]:
        return set(re.findall(rb'Port ;\s+lv2:symbol "(\w+)".*?lv2:index (\d+)', turtle, re.DOTALL))

    old = installed / "plugin.ttl"
    if old.is_file() and not ports(old.read_bytes()) <= ports(new["plugin.ttl"]):
        raise RtsepError(
            f"{installed} has other strips or controls, so sessions that use it would break. "
            "Give this build another --name, or delete that folder if no session needs it."
        )


def _plugin(bundle: Description, plugin: Lv2Plugin) -> str:
    groups = dict.fromkeys(port.group for port in plugin.ports if port.group)
    main_groups = f"pg:mainOutput {_group_uri(plugin, MIX)}"
    if INPUT in groups:
        main_groups += f" ; pg:mainInput {_group_uri(plugin, INPUT)}"
    return f"""{"".join(_group(plugin, group) for group in groups)}
<{plugin.uri}> a lv2:Plugin, lv2:SpatialPlugin ;
    doap:name {_quoted(plugin.name)} ;
    lv2:project <{_PROJECT}> ;
    {_version(rtsep.__version__)} ;
    rdfs:comment {_quoted(f"Separates {', '.join(bundle.sources)}, and mixes them to stereo.")} ;
    lv2:optionalFeature lv2:hardRTCapable, urid:map ;
    lv2:extensionData state:interface ;
    {main_groups} ;
    lv2:port {_ports(bundle, plugin)} .
"""


def _group(plugin: Lv2Plugin, group: Group) -> str:
    name = _quoted(group.name)  # hosts differ in where they look for it
    names = f'lv2:symbol "{group.symbol}" ; rdfs:label {name} ; lv2:name {name}'
    return f"{_group_uri(plugin, group)} a {group.classes} ; {names} .\n"


def _group_uri(plugin: Lv2Plugin, group: Group) -> str:
    return f"<{plugin.uri}#{group.symbol}>"


def _version(release: str) -> str:
    """Hosts load the newest bundle of a URI. LV2 has no major version, and keeps odd numbers for unfinished work."""
    major, minor, patch = map(int, re.findall(r"\d+", release)[:3])
    return f"lv2:minorVersion {2 * (1000 * major + minor)} ; lv2:microVersion {2 * patch}"


def _ports(bundle: Description, plugin: Lv2Plugin) -> str:
    described = []
    for index, port in enumerate(plugin.ports):
        lines = [f"a {_CLASSES[port.role]}", f'lv2:symbol "{port.symbol}"', f"lv2:name {_quoted(port.name)}"]
        lines += [*_details(bundle, port), f"lv2:index {index}"]
        if port.group:
            lines.append(f"pg:group {_group_uri(plugin, port.group)}")
        if port.is_optional:
            lines.append("lv2:portProperty lv2:connectionOptional")
        described.append("[\n" + "".join(f"        {line} ;\n" for line in lines) + "    ]")
    return ", ".join(described)


def _details(bundle: Description, port: Port) -> list[str]:
    if port.role in (Role.PARAMETER, Role.READING):
        parameter = bundle.parameters[port.target]
        priority = len(bundle.parameters) - parameter.slot
        return [*_control(parameter), f"rdfs:comment {_quoted(parameter.help)}", f"pprops:displayPriority {priority}"]
    if port.role is Role.EVENTS:
        return ["atom:bufferType atom:Sequence", "atom:supports midi:MidiEvent"]
    if port.role is Role.ENABLED:
        return [*_control(Parameter(port.symbol, port.name, Kind.SWITCH, 1)), "lv2:designation lv2:enabled"]
    if port.role is Role.FREEWHEEL:
        hidden = ["lv2:designation lv2:freeWheeling", "lv2:portProperty pprops:notOnGUI"]
        return [*_control(Parameter(port.symbol, port.name, Kind.SWITCH)), *hidden]
    if port.role is Role.LATENCY:
        return [
            "lv2:designation lv2:latency",
            "lv2:portProperty lv2:reportsLatency, lv2:integer",
            f"lv2:minimum 0 ; lv2:maximum {_LONGEST_LATENCY} ; units:unit units:frame",
        ]
    return [f"lv2:designation pg:{SIDES[port.channel]}"] if port.group else []


def _control(parameter: Parameter) -> list[str]:
    lines = [f"lv2:default {parameter.default:f} ; lv2:minimum {parameter.low:f} ; lv2:maximum {parameter.high:f}"]
    if parameter.is_switch:
        lines.append("lv2:portProperty lv2:toggled, lv2:integer")
    if parameter.kind is Kind.TRIGGER:
        lines.append("lv2:portProperty pprops:trigger")
    if parameter.kind is Kind.LIST:
        lines.append("lv2:portProperty lv2:enumeration, lv2:integer")
    for value, choice in enumerate(parameter.choices):
        lines.append(f"lv2:scalePoint [ a lv2:ScalePoint ; rdfs:label {_quoted(choice)} ; rdf:value {value} ]")
    if parameter.unit:
        lines.append(f"units:unit units:{_UNITS[parameter.unit]}")
    return lines


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # Turtle has JSON's escapes
