"""How both networks are optimised: Muon for matrices and AdamW for the rest, with a warm-up and a linear decay."""

import torch

_WARM_UP, _DECAY = 0.01, 0.55  # shares of the run


class Optimiser:
    def __init__(self, matrices: list[torch.nn.Parameter], others: list[torch.nn.Parameter], rate: float) -> None:
        self._rate, self._parameters = rate, matrices + others
        self.parts = (
            torch.optim.Muon(matrices, rate, weight_decay=0.02, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(others, rate, betas=(0.9, 0.98), weight_decay=0.0, fused=True),
        )

    def step(self, progress: float) -> None:
        """`progress` goes from 0 to 1 over the run."""
        is_finite = torch.nn.utils.clip_grad_norm_(self._parameters, 1.0).isfinite()
        for part in self.parts:
            part.param_groups[0]["lr"] = self._rate * min(0.02 + progress / _WARM_UP, 1, (1.01 - progress) / _DECAY)
            if is_finite:
                part.step()
            part.zero_grad()
