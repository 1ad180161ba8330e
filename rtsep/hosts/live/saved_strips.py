"""The strips as they are now, as a preset and a model from which another run starts with the very same ones."""

import dataclasses

from rtsep.engine.config.declarations import changed
from rtsep.engine.config.midi_map import MidiMap
from rtsep.engine.config.preset import Preset
from rtsep.engine.mixer.controls import FREEZE
from rtsep.engine.processor.chain import Chain
from rtsep.engine.sources.factory import instrument
from rtsep.engine.sources.selection import spare_names
from rtsep.engine.sources.source import Source
from rtsep.io.model_file import Model

Revision = tuple[int, tuple[str, ...]]


def revision(chain: Chain) -> Revision:
    """It differs after every take, undo and renaming."""
    return chain.soundcheck.revision, chain.engine.names


def with_present_mix(preset: Preset, chain: Chain, midi_map: MidiMap) -> Preset:
    settings = dataclasses.replace(preset.settings, adapt=not chain.controls.main[FREEZE])
    return dataclasses.replace(preset, settings=settings, mixer=chain.controls.to_setup(), midi=midi_map)


def own_sources(chain: Chain, *, self_taught: bool = True) -> tuple[Revision, Model]:
    """The audio thread may finish a take while they are being read. They are then read again."""
    while True:
        before, model = revision(chain), Model(chain.engine.own_sources(self_taught=self_taught))
        if revision(chain) == before:
            return before, model


class SavedStrips:
    """Spares that are still unused stay spare. Every other strip goes into the model, in its place and by its name."""

    def __init__(self, chain: Chain) -> None:
        self.revision, model = own_sources(chain, self_taught=False)  # or the next run would keep it for good
        names, own = self.revision[1], {source.name: source for source in model}
        used = max(place for place, name in enumerate(names, 1) if name in own or not _is_a_spares(name))
        strips = zip(names[:used], chain.engine.sources_now(), strict=False)
        self.model = Model(tuple(own.get(name) or playing or _stand_in(name) for name, playing in strips))
        self._empty = [name for name in names[:used] if name not in own]
        self._spares = dict(zip(names[used:], spare_names(len(names) - used, names[:used]), strict=True))

    def applied_to(self, preset: Preset) -> Preset:
        """All but the model's file."""
        strips = dict(preset.mixer.sources)
        for name in self._empty:
            if name in strips and strips[name].instrument == "own":
                strips[name] = changed(strips[name], {"instrument": "off"})
        return dataclasses.replace(
            preset,
            settings=dataclasses.replace(preset.settings, sources=self.model.names, spare=len(self._spares)),
            mixer=dataclasses.replace(preset.mixer, sources=strips).renamed(self._spares),
            midi=preset.midi.renamed(self._spares),
        )


def _is_a_spares(name: str) -> bool:
    return name.startswith("spare") and name.removeprefix("spare").isdigit()


def _stand_in(name: str) -> Source:
    """It holds the place of a spare that is off."""
    return dataclasses.replace(instrument("melody"), name=name)
