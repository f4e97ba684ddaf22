"""`rolling-core`, with a small network that has learned the weather in place of its forecaster.

The network, an *outlook*, corrects the expected demand and wind, and says how far the net load may
rise: less on a calm day, and more on a gusty one. It runs without torch. ucbench ships one for the
weather of each built-in suite. Set `outlook` to a folder from ``ucbench train --model outlook`` to
use your own.

An outlook that has seen few weeks has seen too few rare falls. It then gets two safeguards: its
rare risks stay near the standard forecaster's, and a fall is taken to go on, as in `rolling-core`.
"""

import numpy as np

import ucbench
from ucbench.baselines import rolling_core

SHIPPED = ("outlook", "rts-outlook")
ENOUGH_WEEKS = 500  # to learn the rare falls from
RARE, FLOOR = 0.005, 0.8  # below this chance, a safeguarded risk keeps this share of the standard
guides: list["ucbench.learn.Guide"] = []


def setup(suite: ucbench.SuiteInfo, outlook: str = "") -> None:
    """Load the outlook, off the clock. By default it is the shipped one that knows the fleet."""
    if outlook:
        guides[:] = [ucbench.learn.load_guide(outlook)]
        if (found := guides[0].description.target) != "outlook":
            raise ucbench.InputError(f"{outlook} is a guide for {found}, and no outlook")
        return
    fleet = suite.fleet and suite.fleet.origin.fingerprint
    guides[:] = [x for x in map(ucbench.learn.load_guide, SHIPPED) if fleet in x.description.fleets]
    if not guides:
        raise ucbench.InputError(
            "no shipped outlook knows this system's weather: make one with `ucbench train SUITE "
            "--model outlook --out FOLDER`, and give `--param outlook=FOLDER`"
        )


class Policy(rolling_core.Policy):
    """The outlook's risk counts `near` times in the next period, and `far` times in later ones.

    The other options are those of `rolling-core`.
    """

    def __init__(
        self,
        near: float = 1.07,
        far: float = 0.9,
        hours: float = rolling_core.HOURS,
        effort: int = rolling_core.EFFORT,
        length: int = rolling_core.LENGTH,
    ) -> None:
        super().__init__(near=near, far=far, hours=hours, effort=effort, length=length)
        (self.guide,) = guides
        self.is_safeguarded = self.guide.description.train_rows < ENOUGH_WEEKS
        self.momentum *= self.is_safeguarded

    def outlook(self, obs: ucbench.PolicyObservation) -> "ucbench.learn.Outlook":
        """The guide's view of the coming periods."""
        outlook = self.guide.outlook(obs)
        for chance, rise in outlook.risk.items():
            rise[:2] *= self.near
            rise[2:] *= self.far
            if self.is_safeguarded and chance < RARE:
                np.maximum(rise, FLOOR * obs.risk(chance, self.lead), out=rise)
        return outlook
