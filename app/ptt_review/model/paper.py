"""What Ben-Tolila, Le Rolle, Pépin and Hernández report of their own model, to compare with."""

from collections.abc import Mapping
from typing import NamedTuple

# Table 1 of the paper, for the 20 s obstruction.
MODEL_MEANS_MS: Mapping[str, float] = {
    "ptt_mean_before_ms": 252,
    "ptt_mean_during_ms": 254,
    "ptt_mean_after_ms": 255,
    "dptt_mean_before_ms": 12,
    "dptt_mean_during_ms": 20,
    "dptt_mean_after_ms": 20,
}


class PaperInfluence(NamedTuple):
    """A parameter that section 3.2 of the paper calls influential.

    ``direction`` is the sign of its effect on both PTT and ΔPTT, where they state one.
    """

    symbol: str
    direction: int | None = None


INFLUENTIAL: Mapping[str, PaperInfluence] = {
    "lv_elastance": PaperInfluence("E_LV,max"),
    "rise_steepness": PaperInfluence("n_1"),
    "fall_share": PaperInfluence("alpha_2"),
    "ea_elastance": PaperInfluence("E_EA", -1),
    "af_elastance": PaperInfluence("E_AF", -1),
    "ea_inertance": PaperInfluence("L_EA", +1),
    "af_resistance": PaperInfluence("R_AF", +1),
    "finger_inlet_resistance": PaperInfluence("R_F,in", +1),
    "heart_rate": PaperInfluence("HR_0"),
    "baroreceptor_gain": PaperInfluence("K_b"),
    "co2_set_point_mmhg": PaperInfluence("PaCO2_n"),
    "carotid_co2_threshold": PaperInfluence("C_t"),
    "co2_capacity": PaperInfluence("C_sat,CO2"),
    "co2_exponent": PaperInfluence("h_2,CO2"),
    "co2_alpha": PaperInfluence("alpha_2,CO2"),
    "co2_scale_mmhg": PaperInfluence("K_2,CO2"),
}
