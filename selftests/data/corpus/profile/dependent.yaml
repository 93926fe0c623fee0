# SPDX-License-Identifier: GPL-2.0-only
format: 1
parameters: {p: {values: [660, L], default: L}, q: {range: [1, 2]}}
define:
  k: 2 ** -s if p == 'L' and not s in (5, 7..9) else min(q, round(reg(1) / 3)) or invalid()
types:
  base: {type: s32, cases: [{when: "bit(raw(s), 1) & readable(9)", type: f32}]}
  t: {type: base, select: s % 3, cases: [{is: 0..1, scale: k}, {like: 4 + s}]}
points:
- {name: s, type: u16, access: rw, enum: {0: A, 1: V, 2: W, 3: J}}
- {name: a, type: t, id: 6, unit_from: s, access: rw}
- {name: b, at: 5, type: u16, when: s >= 1}
- {name: b, at: 5, type: datetime, layout: [yymmdd, hhmmss], when: s < 1}
identify: {match: s != 1, priority: 1, model: s}
login: [{password: s, logout: 0, granted: raw(s) == 0}]
commands:
- {name: c$n, for: {n: [1, 2]}, arguments: [{name: x, range: [0, 4], default: 0}], clears: [a*],
   sets: {s: A}, steps: [{write: 1, values: [x]}, {coil: $n}, {set: a, to: x}, {wait: 1ms},
   {check: a > 1, message: m}]}
driver_options: {a: b}
