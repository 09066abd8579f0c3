# Janitza UMG604 and UMG96RM.
link: {function: 3, max_block: 52, max_gap: 24}
voltage_v: {at: [19000, 19002, 19004], type: f32}
current_a: {at: [19012, 19014, 19016], type: f32}
phase_power_w: {at: [19020, 19022, 19024], type: f32}
power_w: {at: 19026, type: f32}
frequency_hz: {at: 19050, type: f32}
import_wh: {at: 19068, type: f32}
export_wh: {at: 19076, type: f32}
