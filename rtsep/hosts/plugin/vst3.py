"""The VST3 bundle, as each system lays it out. The binary describes itself to the host."""

import plistlib

from rtsep.hosts.plugin.description import Description
from rtsep.hosts.plugin.state_file import STATE_FILE
from rtsep.hosts.plugin.targets import Platform


def vst3_files(plugin: Description, binary: bytes, target: Platform) -> dict[str, bytes]:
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
