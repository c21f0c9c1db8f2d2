"""A small pandapower network with one of everything that the bundled networks leave out."""

import pandapower as pp
import pandas as pd


def oddities():
    net = pp.create_empty_network(sn_mva=7, f_hz=60)
    for index, kv in {10: 110, 11: 110, 20: 20, 21: 20, 22: 20, 23: 20, 30: 10, 40: 20}.items():
        pp.create_bus(net, kv, index=index, in_service=index != 40)
    pp.create_ext_grid(net, 10, vm_pu=1.02, va_degree=12)
    pp.create_line_from_parameters(net, 10, 11, 30, 0.1, 0.4, 9, 0.6, g_us_per_km=2, parallel=2)
    for ends in ((20, 21), (21, 22), (20, 22), (22, 40), (21, 20)):
        pp.create_line(net, *ends, 4, "NA2XS2Y 1x240 RM/25 12/20 kV")
    pp.create_switch(net, 22, 3, "l", closed=False)
    for bus in (20, 21):
        pp.create_switch(net, bus, 5, "l", closed=False)
    pp.create_switch(net, 22, 23, "b", z_ohm=0.3)
    pp.create_switch(net, 20, 23, "b", closed=False)
    plate = {"vkr_percent": 0.4, "vk_percent": 12, "pfe_kw": 60, "i0_percent": 2}
    tap = {"tap_neutral": 1, "tap_pos": 3, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    pp.create_transformer_from_parameters(
        net, 11, 20, 25, 115, 21, shift_degree=150, parallel=2, tap_side="hv", **plate, **tap
    )
    pairs = {"vk_hv_percent": 10, "vk_mv_percent": 7, "vk_lv_percent": 12}
    pairs |= {"vkr_hv_percent": 0.3, "vkr_mv_percent": 0.25, "vkr_lv_percent": 0.35}
    pp.create_transformer3w_from_parameters(
        *(net, 10, 21, 30, 112, 20.5, 10.2, 40, 25, 15),
        **pairs,
        **tap,
        pfe_kw=30,
        i0_percent=0.9,
        shift_mv_degree=150,
        shift_lv_degree=30,
        tap_side="hv",
        tap_step_degree=0,
    )
    pp.create_impedance(net, 21, 23, 0.02, 0.08, 15, gf_pu=0.01, bf_pu=0.03, gt_pu=0, bt_pu=0.01)
    pp.create_load(net, 23, 9, 2, scaling=0.9)
    pp.create_load(net, 30, 4, 1)
    pp.create_load(net, 21, 50, in_service=False)
    pp.create_sgen(net, 22, 2, -0.4, scaling=0.5)
    pp.create_gen(net, 22, 3, vm_pu=1.0, scaling=0.8)
    pp.create_motor(net, 30, 1, 0.85, efficiency_percent=92, loading_percent=80)
    pp.create_storage(net, 20, 1.5, 8, q_mvar=0.2)
    limits = {"min_p_mw": -2, "max_p_mw": 3, "min_e_mwh": 1, "soc_percent": 50}
    pp.create_storage(net, 21, -1, 8, q_mvar=0.3, controllable=True, **limits)
    pp.create_shunt(net, 20, -0.7, 0.01, vn_kv=21, step=2, max_step=3)
    pp.create_ward(net, 21, 0.5, 0.2, 0.3, -0.4)
    pp.create_xward(net, 20, 0.4, 0.1, 0.2, 0.3, 0.5, 9, 1.01)
    pp.create_asymmetric_load(net, 23, 0.1, 0.2, 0.3, 0.05)
    pp.create_asymmetric_sgen(net, 23, 0.2, 0.1, 0.1, 0, 0.02)
    pp.create_dcline(net, 11, 30, 2, 3, 0.1, 1.015, 0.99)
    net.trafo_characteristic_table = pd.DataFrame(
        {"id_characteristic": 0, "step": [2, 3], "voltage_ratio": [1, 1.04], "angle_deg": 1.5}
        | {"vk_percent": 13.0, "vkr_percent": 0.5}
        | {name: 1.1 * value for name, value in pairs.items()}
    )
    return net
