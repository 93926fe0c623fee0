# SPDX-License-Identifier: GPL-2.0-only
format: 1
device: {word_order: low_first, text_order: low_first, functions: [3, 6, 16], max_read: 60}
points:
- access: rw
  points:
  - {name: a, type: s64, scale: 0.01, offset: -4, unit: °C, range: [-5, 1e9], step: 1}
  - {name: b, type: u16, lin3: [-1, 1], raw_range: [0, 4095], sentinels: {65535: none}}
  - {name: c, type: s16, fold: 100}
  - {name: d, type: mod10000, length: 3, write_values: 0, destructive: true}
  - {name: e, type: f32, byte_order: low_first, values: [1, 2..8 step 2]}
  - {name: f, type: u16, bits: 2..5, enum: {0: x, 1..4: y$#}, open: true, write_fill: 0}
  - {name: g, type: u32, flags: {0: p, 1..9: q$#}, active_low: [0], zero_acts: true}
  - {name: h, type: text, length: 4, pad: space, terminated: true, secret: true}
  - {name: i, type: datetime, layout: [hour/minute, minute_ms, month/day, year2, weekday]}
  - {name: j, type: datetime, layout: [epoch, us], overlay: true}
  - {name: k, type: f64, count: 2, side_effect: true}
  - l mac 00:11:22:33:44:55
  - m ipv4 10.0.0.1
  - {name: n, type: bit, table: coil}
