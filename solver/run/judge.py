"""A run judges itself: it looks for signs of a wrong answer, and says where, and what to do."""

import warnings
from collections.abc import Mapping
from typing import Any

from vleflow._errors import VleflowWarning
from vleflow.solver.mesh.ranks import Ranks
from vleflow.solver.run.symptoms import SYMPTOMS, Finding, look_at_range
from vleflow.solver.stepping.simulation import LOOK_EVERY, Simulation

# Of the fluid's warnings, these are about the choice of its model and not about the run.
_ADVICE = ("default",)


class Judge:
    """Keeps the worst finding of each kind, and warns of the first. All ranks call it together."""

    def __init__(self, simulation: Simulation, ranks: Ranks) -> None:
        self._simulation, self._ranks = simulation, ranks
        self._findings: dict[str, Finding] = {}

    def after_step(self) -> None:
        """Look now and then."""
        if self._simulation.steps % LOOK_EVERY == 0:
            self.look()

    def look(self) -> None:
        """Look at the flow as it is."""
        simulation = self._simulation
        look_at_range(simulation)
        own = {name: found for name, symptom in SYMPTOMS.items() if (found := symptom(simulation))}
        told = simulation.settings.fluid.warned()
        own |= {topic: Finding(0.0, text) for topic, text in told.items() if topic not in _ADVICE}
        new = set()
        for findings in self._ranks.gather(own):
            for name, found in findings.items():
                if name not in self._findings and name in SYMPTOMS:
                    new.add(name)
                if name not in self._findings or found.size > self._findings[name].size:
                    self._findings[name] = found
        for name in sorted(new) if self._ranks.first else ():
            warnings.warn(self._findings[name].text, VleflowWarning, stacklevel=2)

    def add(self, name: str, text: str) -> None:
        """Warn of something that all ranks know."""
        self._findings[name] = Finding(0.0, text)
        if self._ranks.first:
            warnings.warn(text, VleflowWarning, stacklevel=2)

    def sentences(self) -> list[str]:
        """All that is against the run so far."""
        return [self._findings[name].text for name in sorted(self._findings)]

    def saved(self) -> dict[str, Any]:
        """The findings, for a checkpoint's notes."""
        return {name: list(found) for name, found in self._findings.items()}

    def restore(self, saved: Mapping[str, Any]) -> None:
        """Go on from what was `saved`."""
        self._findings = {name: Finding(*found) for name, found in saved.items()}
