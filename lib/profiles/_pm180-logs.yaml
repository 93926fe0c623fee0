# SPDX-License-Identifier: LGPL-2.1-or-later
# What the PM180's log records hold: event codes, and the point IDs that have no register.
format: 1

types:
  # The log driver takes its labels from these four, and from "action".
  event_type:
    type: u16
    open: true
    enum: {0: setpoint, 1..64: setpoint $#,
           0x100: power quality, 0x102: impulsive transient, 0x10c: instantaneous sag,
           0x10d: instantaneous swell, 0x10f: momentary interruption, 0x110: momentary sag,
           0x111: momentary swell, 0x113: temporary interruption, 0x114: temporary sag,
           0x115: temporary swell, 0x117: sustained interruption, 0x118: undervoltage,
           0x119: overvoltage, 0x11a: voltage unbalance, 0x11d: harmonics, 0x11e: interharmonics,
           0x121: flicker, 0x122: frequency variation,
           0x200: fault, 0x201: zero-sequence current fault, 0x202: zero-sequence voltage fault,
           0x203: current unbalance fault, 0x204: voltage unbalance fault,
           0x205: overcurrent and undervoltage fault, 0x206: undervoltage fault,
           0x207: neutral current fault, 0x208: overvoltage fault,
           0x300: digital input, 0x301..0x380: DI$#, 0x400: relay, 0x401..0x440: RO$#,
           0x500: power quality, 0x501: frequency variation, 0x502: voltage variation,
           0x503: rapid voltage change, 0x504: flicker, 0x505: voltage dip,
           0x506: voltage interruption, 0x507: temporary overvoltage, 0x508: transient overvoltage,
           0x509: voltage unbalance, 0x50a: harmonics, 0x50b: interharmonics,
           0x50c: signaling voltage,
           0x600: power quality, 0x601: voltage variation, 0x602: voltage change, 0x603: flicker,
           0x604: voltage THD, 0x605: harmonics, 0x606: voltage unbalance,
           0x607: frequency variation, 0x608: voltage dip, 0x609: impulsive voltage,
           0x60a: temporary overvoltage,
           0x700: power quality, 0x701: frequency variation, 0x702: voltage variation,
           0x703: rapid voltage change, 0x704: flicker, 0x705: voltage THD, 0x706: harmonics,
           0x707: interharmonics, 0x708: signaling voltage, 0x709: voltage unbalance,
           0x70a: voltage interruption, 0x70b: voltage dip, 0x70c: voltage swell,
           0x70d: impulsive voltage,
           0x800: power quality, 0x801: frequency variation, 0x802: voltage variation,
           0x803: rapid voltage change, 0x804: flicker, 0x805: voltage unbalance,
           0x806: voltage THD, 0x807: harmonics, 0x808: interharmonics, 0x809: signaling voltage,
           0x80a: voltage interruption, 0x80b: voltage dip, 0x80c: voltage swell,
           0x80d: transient overvoltage,
           0x900: online statistics}
  event_source:
    type: u16
    open: true
    enum: {0x5a00..0x5a3f: setpoint $#, 0x5e08: summer time change, 0x6014: library error,
           0x6015: kernel error, 0x6016: task error, 0x6100: switch opening, 0x6101: switch closing,
           0x6102: switch position, 0x6103: remote control, 0x6109: fault trigger,
           0x610a: fault recorder, 0x6201: permanent fault, 0x6202: RAM or data error,
           0x6203: CPU watchdog, 0x6204: sampling fault, 0x6205: CPU exception,
           0x6207: software watchdog, 0x620e: expanded memory fault, 0x620f: CPU EEPROM fault,
           0x6210: AC board EEPROM fault, 0x6211: I/O board EEPROM fault, 0x6300: power down,
           0x6308: power up, 0x6309: external reset, 0x6318: time signal lost,
           0x6319: time unlocked, 0x631a: time locked, 0x6320: SNTP server lost,
           0x6321: SNTP server back}
  event_effect:
    type: u16
    open: true
    enum: {0: none, 0x6000: energies cleared, 0x6100: maximum demands cleared,
           0x6101: maximum power demands cleared, 0x6102: maximum volt and ampere demands cleared,
           0x6103: maximum volt demands cleared, 0x6104: maximum ampere demands cleared,
           0x6105: maximum harmonic demands cleared, 0x6200: billing energies cleared,
           0x6300: billing maximum demands cleared, 0x6400: counters cleared,
           0x6401..0x6420: counter $# cleared, 0x6500: min/max log cleared,
           0x6a00: event log cleared, 0x6a01..0x6a10: data log $# cleared,
           0x6a11..0x6a18: waveform log $# cleared, 0x6a19: SOE log cleared, 0x6a1a: PQ log cleared,
           0x6a1b: fault log cleared, 0x6b00: PQ statistics cleared,
           0x6b06: communication counters cleared, 0x6b07: switch counters cleared,
           0xa000..0xa00f: switch $# moved, 0xa100..0xa10f: switch $# started,
           0xa200..0xa20f: switch $# finished, 0xa300..0xa30f: switch $# timed out,
           0xe100..0xe13f: setpoint $# operated, 0xe200..0xe23f: setpoint $# released,
           0xf100..0xf11f: setpoint $# cleared, 0xf200: cleared, 0xf300: set to defaults,
           0xf400: changed, 0xf500: clock set, 0xf501..0xf517: clock set by account $#,
           0xf600: enabled, 0xf700: disabled, 0xf800: restarted, 0xf900: stopped,
           0xfa00: succeeded, 0xfb00: no change, 0xfc00: failed}
  event_subject:
    type: u16
    enum: {0x03: data memory, 0x04: factory setup, 0x05: password setup, 0x06: basic setup,
           0x07: communication setup, 0x08: clock, 0x09: digital input setup, 0x0a: counter setup,
           0x0b: analog output setup, 0x0e: timer setup, 0x10: setpoints, 0x11: pulse setup,
           0x12: assignable registers, 0x14: data log setup, 0x15: file setup,
           0x16: billing register setup, 0x18: daily profiles, 0x19: calendar, 0x1c: options,
           0x1d: relay setup, 0x1f: DNP class 0 map, 0x20: DNP options, 0x21: DNP event setup,
           0x22: DNP event setpoints, 0x23: calibration, 0x24: date and time setup,
           0x25: network setup, 0x26: analog input setup, 0x27: waveform log setup,
           0x28: PQ log setup, 0x29: fault log setup, 0x2a: device mode,
           0x2d: transformer correction, 0x2e: IEC 61850 setup, 0x30: IEC 60870-5 setup,
           0x31: bay controller setup, 0x32: fault locator setup, 0x33: C37.118 setup,
           0x34: PMU setup, 0x40: device, 0x41: energy test mode, 0x42: setpoint mode,
           0x43: PQ recorder, 0x44: fault recorder, 0x4a: login, 0x4b: logout,
           0x4c: firmware download, 0x4f: password guessing, 0x80: diagnostics,
           0x81: critical error}

layouts:
  soe_record:
    - {use: record_start}
    - type event_type type
    - number u16 event number
    - {name: state, type: u16, enum: {0: "off", 1: "on"}, title: state}
    - clock_locked yes_no clock was locked
  span_start:
    - {use: record_start}
    - end fine_time end
    - type event_type type
    - number u16 event number
  pq_record:
    - {use: span_start}
    - point u16 point ID
    - flags u16 flags
    - {name: $x, for: {x: [reference, magnitude]}, type: s32, title: "$x, raw"}
  fault_record:
    - {use: span_start}
    - {name: $x.point, for: {x: [current, voltage]}, type: u16, title: $x point ID}
    - {name: current.$x, for: {x: [reference, magnitude]}, type: amps32, title: current $x}
    - {name: voltage.$x, for: {x: [reference, magnitude]}, type: volts32, title: voltage $x}
  record_windows:
    - at: 63160
      stride: 0
      for: [{x: soe, f: 25}, {x: pq, f: 26}, {x: fault, f: 27}]
      when: reg(63153) == $f
      side_effect: true
      prefix: file.$x
      title: First $x record
      use: $(x)_record
    # The newest records of one log. Reading the heading fetches them into the transfer buffer.
    - at: 3072
      isolated: true
      side_effect: true
      prefix: recent
      title: Recent records
      points:
        - {name: function, type: file_function, default: read, title: function}
        - {name: file, type: u16, enum: {0: event, 25: soe, 26: pq, 27: fault}, default: pq,
           access: rw, title: log}
        - section u16 section
        - channel u16 channel ID
        - {name: count, type: u16, range: [1, 10], default: 10, access: rw, title: count}
        - {name: record_words, type: u16, default: 18, title: words in a record}
        - variation u16 variation
        - {reserved: 1}
        - {name: data, type: u16, count: 504, overlay: true, title: words}
        - at: 8
          stride: 0
          for: [{x: event, f: 0, k: 12}, {x: soe, f: 25, k: 10}, {x: pq, f: 26, k: 18},
                {x: fault, f: 27, k: 22}]
          when: reg(3073) == $f and reg(3077) == $k
          points: [{for: {r: 1..10}, use: $(x)_record, prefix: $x.$r, title: $x $r}]

  # Log fields take these names, less their first word. A field needs no title.
  logged:
    - prefix: logged
      points:
        - {use: logged_tariffs}
        - {use: rms, id: 0x7400}
        - {use: distortion, id: 0x7419}
        - {name: voltage.l$n.half_cycle, id: 0x7439, for: {n: 1..3}, type: volts32}
        - {name: current.l$n.half_cycle, id: 0x743c, for: {n: 1..3}, type: amps32}
        - {use: components, id: 0x750a, with: {x: voltage, y: volts}, suffix: event}
        - {name: impulse.$n, id: 0x750f, for: {n: [l1, l2, l3, n, l12, l23, l31]}, type: volts32}
        - {name: voltage.n, id: 0x7516, type: volts32}
        # The IEC 61000-4-30 profile.
        - {use: partial_distortion, id: 0x342a, suffix: max}
        - {name: power_factor.l$n.fundamental.max, id: 0x343c, for: {n: 1..3}, type: pf32}
        - {name: power_factor.l$n.fundamental.min, id: 0x2c3c, for: {n: 1..3}, type: pf32}
        - id: 0xec00
          id_stride: 0x100
          for: [{c: voltage.l1, k: volts}, {c: voltage.l2, k: volts}, {c: voltage.l3, k: volts},
                {c: current.l1, k: amps}, {c: current.l2, k: amps}, {c: current.l3, k: amps}]
          suffix: max
          with: {t: $c}
          points:
            - {use: harmonic_levels}
            - {skip: 0, ids: 65}
            - {name: interharmonic.$c.h$h.level, for: {h: 1..50}, type: $(k)32}
    - {use: en50160_2007, prefix: en2007}
    - {use: en50160_2010, prefix: en2010}
    - {use: gost13109, prefix: gost13109}
    - {use: gost32144, prefix: gost32144}
    - prefix: gost
      points:
        - id: 0xcc00
          points:
            - {use: intervals}
            - {name: h$h.$x, for: {x: [over_usual, over_outer], h: 2..40}, type: u32}
        - {name: h$h.$x, id: 0xcc80, for: {x: [percentile, max], h: 2..40}, type: percent32}
    # These IDs are also those of the external integers, so the driver finds them by name.
    - prefix: survey
      points:
        - {name: $x.max, for: {x: [thd, thd.odd, thd.even]}, type: thd32}
        - {name: h$h.max, for: {h: 2..50}, type: percent32}

  # Parts of the compliance statistics. A standard sets a usual limit, which a given share of
  # the intervals must keep, and an outer limit, which all must keep.
  intervals: [intervals.invalid u32, intervals.valid u32]
  overs: [over_usual u32, over_outer u32]
  ratios: [{name: ratio.$x, for: {x: [usual, outer]}, type: percent32}]
  spread: [{name: $x, for: {x: [percentile.low, percentile.high, min, max]}, type: $k}]
  en_limits: [{name: limit.$x.$y, for: {x: [usual, outer], y: [low, high]}, type: deviation}]
  gost_limits: [{name: limit.$x.$y, for: {y: [high, low], x: [usual, outer]}, type: $k}]
  rank: [percentile_rank thd32]
  percentile: [over_usual u32, percentile $k, max $k]
  changes:
    - incidents u32
    - {for: {n: 1..3}, points: [l$n.incidents u32, l$n.max percent32]}
  signal_frequencies: [{name: signal$n.frequency, for: {n: 1..4}, type: hertz32}]
  signal_limits: [{name: signal$n.limit, for: {n: 1..4}, type: percent32}]
  interruptions:
    - {name: within_$t, for: {t: [500ms, 1s, 5s, 20s, 60s, 180s]}, type: u32}
    - over_180s u32
    - residual.min percent32
    - duration.max ms
    - duration.total ms
  # Counts of impulses over 20%, 100%, 200%, $a% and $b%.
  impulses:
    - {name: over_$u.$t, type: u32,
       for: {u: [20, 100, 200, $a, $b], t: [100us, 200us, 500us, 1ms, 5ms, 10ms]}}
    - {name: max.$t, for: {t: [100us, 200us, 500us, 1ms, 5ms, 10ms]}, type: percent32}

  en50160_2007:
    - {id: 0x5a00, prefix: frequency,
       points: [{use: intervals}, {use: overs}, {use: ratios}, min hertz32, max hertz32]}
    - id: 0x5a80
      prefix: variation
      points:
        - {points: [{use: intervals}, {use: overs}, {use: ratios}]}
        - {for: {n: 1..3}, points: [l$n.over_usual u32, l$n.min volts32, l$n.max volts32]}
    - {id: 0x5b00, prefix: change, use: changes}
    - id: 0x5b80
      prefix: flicker
      points:
        - {points: [{use: intervals}, incidents u32, ratio percent32]}
        - {for: {n: 1..3}, points: [l$n.incidents u32, l$n.max factor32]}
    - id: 0x5c00
      prefix: dip
      points:
        - {name: under_$u.$t, type: u32,
           for: {t: [100ms, 500ms, 1s, 3s, 20s, 60s, 180s], u: [90, 85, 70, 40]}}
        - {for: {n: 1..3}, points: [l$n.incidents u32, l$n.min volts32]}
    - id: 0x5d00
      prefix: interruption
      points:
        - {name: $t, for: {t: [within_1s, within_180s, over_180s]}, type: u32}
        - {name: l$n.min, for: {n: 1..3}, type: volts32}
    - id: 0x5d80
      prefix: swell
      points:
        - {name: over_$u.$t, for: {t: [1s, 60s, longer], u: [110, 120, 140, 160, 200]}, type: u32}
        - {for: {n: 1..3}, points: [l$n.incidents u32, l$n.max volts32]}
    - id: 0x5e00
      prefix: transient
      points:
        - {name: $p.class$n, for: {p: [any, l1, l2, l3], n: 1..5}, type: u32}
        - {name: l$n.max, for: {n: 1..3}, type: volts32}
    - {id: 0x5e80, prefix: unbalance,
       points: [{use: intervals}, incidents u32, ratio percent32, max thd32]}
    - id: 0x5f00
      id_stride: 0x80
      for: {g: [harmonics, interharmonics]}
      prefix: $g
      points:
        - {points: [{use: intervals}, incidents u32, thd.incidents u32, ratio percent32,
                    thd.ratio percent32]}
        - {for: {n: 1..3}, prefix: l$n,
           points: [incidents u32, max percent32, order u32, thd.incidents u32, thd.max thd32]}
    - id: 0x6000
      prefix: signaling
      points:
        - {points: [{use: intervals}, incidents u32, ratio percent32]}
        - for: {p: 1..3}
          prefix: l$p
          points: [incidents u32, {name: signal$n.max, for: {n: 1..4}, type: percent32}]
        - {use: signal_frequencies}

  en50160_2010:
    - {id: 0xc080, prefix: frequency, with: {k: deviation},
       points: [{use: intervals}, {use: overs}, {use: spread}, {use: en_limits}, {use: rank}]}
    - id: 0xc100
      prefix: variation
      points:
        - {use: intervals}
        - {for: {n: 1..3}, prefix: l$n, with: {k: deviation}, points: [{use: overs}, {use: spread}]}
        - {points: [{use: en_limits}, {use: rank}]}
    - {id: 0xc180, prefix: change, points: [{use: changes}, limit percent32]}
    - {id: 0xc200, prefix: flicker, use: phase_percentiles, with: {k: factor32}}
    - {id: 0xc280, prefix: unbalance, with: {k: thd32},
       points: [{use: intervals}, {use: percentile}, limit thd32, {use: rank}]}
    - {id: 0xc300, prefix: thd, use: phase_percentiles, with: {k: thd32}}
    - id: 0xc380
      prefix: signaling
      points:
        - {use: intervals}
        - {for: {p: 1..3, n: 1..4}, prefix: l$p.signal$n, points: [incidents u32, max percent32]}
        - {points: [{use: signal_frequencies}, {use: signal_limits}, {use: rank}]}
    - {id: 0xc880, prefix: interruption, use: interruptions}
    - id: 0xc900
      prefix: dip
      points:
        - {name: under_$u.$t, for: {u: [90, 80, 70, 40, 5], t: [200ms, 500ms, 1s, 5s, 60s]},
           type: u32}
        - {name: under_$u.duration.max, for: {u: [90, 80, 70, 40, 5]}, type: ms}
        - {name: min.$t, for: {t: [200ms, 500ms, 1s, 5s, 60s]}, type: percent32}
        - duration.total ms
    - id: 0xc980
      prefix: swell
      points:
        - {name: over_$u.$t, for: {u: [120, 110], t: [500ms, 5s, 60s]}, type: u32}
        - {name: over_$u.duration.max, for: {u: [120, 110]}, type: ms}
        - {name: max.$t, for: {t: [500ms, 5s, 60s]}, type: percent32}
        - duration.total ms
    - {id: 0xca00, prefix: transient, use: impulses, with: {a: 400, b: 800}}
    - {id: 0xcb00, points: [{use: intervals}, {name: h$h.over_usual, for: {h: 2..50}, type: u32},
                            {use: rank}]}
    - {name: h$h.$x, id: 0xcb80, for: {x: [percentile, max], h: 2..50}, type: percent32}
  phase_percentiles:
    - {use: intervals}
    - {use: percentile, for: {n: 1..3}, prefix: l$n}
    - limit $k
    - {use: rank}

  gost_flicker:
    - for: {g: [pst, plt]}
      prefix: $g
      points:
        - {use: intervals}
        - {for: {n: 1..3}, points: [l$n.over_outer u32, l$n.max factor32]}
        - limit factor32
  gost_levels: [{use: overs}, percentile thd32, max thd32]
  gost_level_limits: [{name: limit.$x, for: {x: [usual, outer]}, type: thd32}]
  gost_thd:
    - {use: intervals}
    - {use: gost_levels, for: {n: 1..3}, prefix: l$n}
    - {use: gost_level_limits}
  gost_unbalance:
    - {use: intervals}
    - {for: {g: [negative, zero]}, prefix: $g,
       points: [{use: gost_levels}, {use: gost_level_limits}]}
  gost_frequency:
    - {with: {k: hertz_deviation},
       points: [{use: intervals}, {use: overs}, {use: spread}, {use: gost_limits}]}
  gost13109:
    - id: 0xc400
      prefix: variation
      with: {k: deviation}
      points:
        - {use: intervals}
        - {for: {p: [l1, l2, l3, positive]}, prefix: $p, points: [{use: overs}, {use: spread}]}
        - {use: gost_limits}
    - {id: 0xc480, for: {n: 1..3}, prefix: change.l$n,
       points: [incidents u32, max percent32, rate rate, limit percent32,
                {name: rate.limit, type: u32, unit: 1/min}]}
    - {id: 0xc500, use: gost_flicker}
    - {id: 0xc580, prefix: thd, use: gost_thd}
    - {id: 0xc600, prefix: unbalance, use: gost_unbalance}
    - {id: 0xc680, prefix: frequency, use: gost_frequency}
    - id: 0xc700
      prefix: dip
      points:
        - {name: depth_$u.$t, type: u32,
           for: {t: [200ms, 500ms, 700ms, 1500ms, 3s, 30s, longer], u: [10, 35, 99]}}
        - {name: depth_$u.duration.max, for: {u: [10, 35, 99]}, type: ms}
        - {name: max.$t, for: {t: [200ms, 500ms, 700ms, 1500ms, 3s, 30s, longer]}, type: percent32}
        - duration.total ms
        - {for: {n: 1..3}, points: [l$n.incidents u32, l$n.max percent32]}
    - id: 0xc780
      prefix: transient
      points:
        - {name: $p.over_$u, for: {p: [any, l1, l2, l3], u: [20, 100, 200, 300, 400]}, type: u32}
        - {for: {n: 1..3}, points: [l$n.max volts32, l$n.duration us]}
    - id: 0xc800
      prefix: swell
      points:
        - {name: over_$u.$t, for: {t: [1s, 20s, 60s, longer], u: [110, 120, 140, 160, 200]},
           type: u32}
        - {name: over_$u.duration.max, for: {u: [110, 120, 140, 160, 200]}, type: ms}
        - {name: max.$t, for: {t: [1s, 20s, 60s, longer]}, type: factor32}
        - duration.total ms
        - {for: {n: 1..3}, points: [l$n.incidents u32, l$n.max factor32]}

  gost32144:
    - {id: 0xce00, prefix: frequency, use: gost_frequency}
    - id: 0xce80
      id_stride: 0x500
      for: {g: [variation, variation_light]}
      prefix: $g
      points:
        - {use: intervals}
        - {for: {n: 1..3}, points: [l$n.over_outer u32, l$n.min deviation, l$n.max deviation]}
        - {name: limit.$x, for: {x: [high, low]}, type: deviation}
    - {id: 0xcf00, prefix: change, points: [{use: changes}, limit percent32]}
    - {id: 0xcf80, use: gost_flicker}
    - {id: 0xd000, prefix: thd, use: gost_thd}
    - id: 0xd080
      prefix: signaling
      points:
        - {points: [{use: intervals}, incidents u32]}
        - {name: l$p.signal$n.max, for: {p: 1..3, n: 1..4}, type: percent32}
        - {points: [{use: signal_frequencies}, {use: signal_limits}]}
    - {id: 0xd100, prefix: unbalance, use: gost_unbalance}
    - {id: 0xd180, prefix: interruption, use: interruptions}
    - id: 0xd200
      prefix: dip
      points:
        - {name: under_$u.$t, for: {u: [90, 85, 70, 40, 10], t: [200ms, 500ms, 1s, 5s, 20s, 60s]},
           type: u32}
        - {name: under_$u.duration.max, for: {u: [90, 85, 70, 40, 10]}, type: ms}
        - {name: min.$t, for: {t: [200ms, 500ms, 1s, 5s, 20s, 60s]}, type: percent32}
        - duration.total ms
    - id: 0xd280
      prefix: swell
      points:
        - {name: over_$u.$t, for: {u: [110, 120, 140, 160], t: [200ms, 500ms, 1s, 5s, 20s, 60s]},
           type: u32}
        - {name: over_$u.duration.max, for: {u: [110, 120, 140, 160]}, type: ms}
        - {name: max.$t, for: {t: [200ms, 500ms, 1s, 5s, 20s, 60s]}, type: percent32}
        - duration.total ms
    - {id: 0xd300, prefix: transient, use: impulses, with: {a: 300, b: 400}}
    - {id: 0xd400, for: {n: 1..7}, prefix: day$n,
       points: [start time, end time, intervals u32, flagged u32]}
