# SPDX-License-Identifier: GPL-2.0-only
format: 1
device: {page: 256, edges: [9], holes: 3..4, reserved: 700, gaps: readable, broadcast: all}
assignable: {data: 900, map: 910, count: 6, targets: 0..899, align: 2}
aliases: {u: r01.v1}
layouts:
  row: &row
  - {name: v$p, for: {p: 1..2}, type: u$w, title: V $(p + 1)}
  - {reserved: $w / 16, ids: 1}
  - {skip: 1, if: $w == 32}
points:
- {at: 16, id: 0x100, id_stride: 8, stride: 100, for: {n: 1..5}, with: {w: 32}, use: row,
   prefix: "r$(n:02)", isolated: true}
- {at: 600, for: [{w: 16}], size: 8, write: whole, access: rw, suffix: s, points: *row}
- {write: ordered, access: w, section: S, points: [x u16, {name: y, type: u16, fixed: 1}]}
- {name: z, at: none, id: 7, type: s32}
