# SPDX-License-Identifier: LGPL-2.1-or-later
# The PM180's tables of readings, sections 3.3 to 3.5 of its manual.
format: 1

types:
  v416: {type: scaled, lin3: [0, v4max], unit: V}
  v432: {type: u32, scale: u4, unit: V}
  i416: {type: scaled, lin3: [0, i4max], unit: A}
  i432: {type: amps32}
  ix16: {type: scaled, lin3: [0, overrange * setup.ct_primary], unit: A}
  ix32: {type: amps32}
  i4x16: {type: scaled, lin3: [0, overrange * setup.i4.ct_primary], unit: A}
  i4x32: {type: amps32}
  unbalance32: {type: u32, scale: 0.1, unit: "%"}
  factor16: {type: scaled, lin3: [0, 100]}
  factor32: {type: u32, scale: 0.01}
  millihertz16: {type: hertz16}
  millihertz32: {type: u32, scale: 0.001, unit: Hz}
  fine_hertz16: {type: hertz16}
  fine_hertz32: {type: u32, scale: 0.0001, unit: Hz}
  celsius16: {type: scaled, lin3: [-200, 200], unit: degC}
  celsius32: {type: s32, scale: 0.1, unit: degC}
  battery16: {type: scaled, lin3: [0, 100], unit: V}
  battery32: {type: u32, scale: 0.001, unit: V}
  analog16:
    type: scaled
    lin3: [analog_input.$n.zero, analog_input.$n.full]
    cases:
      - when: analog_modules >> ($n - 1 & 12) & 15 == 1
        lin3: [-2 * analog_input.$n.full, 2 * analog_input.$n.full]
      - when: analog_modules >> ($n - 1 & 12) & 15 == 5
        lin3: [analog_input.$n.zero, 2 * analog_input.$n.full]
      - when: analog_modules >> ($n - 1 & 12) & 15 == 6
        lin3: [-analog_input.$n.full, analog_input.$n.full]
  analog32: {type: s32}
  net_kwh: {type: s32, scale: u5, unit: kWh}
  net_kvarh: {type: s32, scale: u5, unit: kvarh}
  deviation: {type: s32, scale: 0.01, unit: "%"}
  hertz_deviation: {type: s32, scale: 0.01, unit: Hz}
  rate: {type: u32, scale: 0.01, unit: 1/min}
  seconds: {type: u32, unit: s}
  ms: {type: u32, unit: ms}
  us: {type: u32, unit: us}
  pmu_angle: {type: s32, scale: 0.001, unit: deg}
  position16: {type: u16, enum: {0: intermediate, 1: open, 2: closed, 3: bad}}
  position32: {type: u32, enum: {0: intermediate, 1: open, 2: closed, 3: bad}}

layouts:
  # Rows V1 to V4, or I1 to I4, of quantity $x with type $y and title $z.
  four_volts:
    - {use: row, for: {n: 1..4}, with: {q: $x.voltage.l$n, k: $y$w, d: V$n $z}}
  four_amps:
    - {use: row, for: {n: 1..4}, with: {q: $x.current.l$n, k: $y$w, d: I$n $z}}
  extended_amps:
    - {use: row, for: {n: 1..3}, with: {q: current.l$(n)x, k: ix$w, d: Extended current L$n}}
  v4: [{use: row, with: {q: voltage.l4, k: v4$w, d: Voltage V4}}]
  i4: [{use: row, with: {q: current.l4, k: i4$w, d: Current I4}}]
  i4x: [{use: row, with: {q: current.l4x, k: i4x$w, d: Extended current I4}}]
  rms:
    - {name: voltage.l$n, for: {n: 1..3}, type: volts$w, title: Voltage L$n}
    - {use: v4}
    - {use: line_volts}
    - {name: current.l$n, for: {n: 1..3}, type: amps$w, title: Current L$n}
    - {use: i4}
    - current.n amps$w Neutral current
    - {use: extended_amps}
    - {use: i4x}
    - current.nx ix$w Extended neutral current
    - voltage.sequence.zero volts$w Zero-sequence voltage
    - current.sequence.zero amps$w Zero-sequence current
    - current.x.sequence.zero ix$w Extended zero-sequence current
    - {use: unbalances}
    - unbalance.current.x unbalance$w Extended current unbalance
    - {reserved: $size, ids: 1}
    - frequency hertz$w Frequency
  half_cycle:
    - {use: rms}
    - {reserved: 3 * $size, ids: 3}
    - power.active.total net_kw$w Total active power
    - power.reactive.total net_kvar$w Total reactive power
    - power_factor.total pf$w Total power factor
  aggregate:
    - {use: rms}
    - voltage.sequence.positive volts$w Positive-sequence voltage
    - unbalance.voltage.zero unbalance$w Zero-sequence voltage unbalance
  distortion:
    - for: [{x: thd, z: THD}, {x: tid, z: interharmonic distortion}]
      with: {y: thd}
      points: [{use: four_volts}, {use: four_amps}]
    - {use: four_amps, with: {x: tdd, y: tdd, z: TDD}}
    - {name: k_factor.l$n, for: {n: 1..4}, type: k_factor$w, title: I$n K-factor}
    - with: {x: crest_factor, y: factor, z: crest factor}
      points: [{use: four_volts}, {use: four_amps}]
  partial_distortion:
    - for: {x: [voltage, current]}
      points:
        - {name: thd.$y.$x.l$n, for: {y: [odd, even], n: 1..3}, type: thd$w,
           title: THD of the $y harmonics of $x L$n}
        - {name: tid.$x.l$n, for: {n: 1..3}, type: thd$w,
           title: Interharmonic distortion of $x L$n}
  cycle_phases: [{use: phases}, {use: extended_amps}, {use: partial_distortion}]
  second_phases:
    - {use: phases}
    - {use: extended_amps}
    - {name: voltage.l$(n)x, for: {n: 1..3}, type: volts$w, title: Transient recorder voltage L$n}
  any_phase:
    - voltage volts$w phase voltage
    - current amps$w phase current
    - power.active net_kw$w phase active power
    - power.reactive net_kvar$w phase reactive power
    - power.apparent kva$w phase apparent power
    - {name: power_factor.phase_$x, for: {x: [lag, lead]}, type: abs_pf$w,
       title: "phase power factor, $x"}
    - {name: thd.$x, for: {x: [voltage, current]}, type: thd$w, title: $x THD}
    - k_factor k_factor$w K-factor
    - tdd.current tdd$w current TDD
    - voltage.ll volts$w line voltage
    - {name: tid.$x, for: {x: [voltage, current]}, type: thd$w, title: $x interharmonic distortion}
  powers: [{use: phase_powers}, {use: total_powers}]
  all_totals:
    - {use: totals}
    - current.x.average ix$w Mean of the extended currents
  auxiliary:
    - {use: i4}
    - {use: neutral_frequency}
    - {use: unbalances}
    - {reserved: $size, ids: 1}
    - {use: v4}
    - {use: i4x}
  cycle_auxiliary:
    - {use: auxiliary}
    - frequency.fine millihertz$w Frequency to 3 decimals
    - {reserved: 3 * $size, ids: 3}
    - frequency.finest fine_hertz$w Frequency to 4 decimals
  second_auxiliary:
    - {use: auxiliary}
    - voltage.n volts$w Transient recorder voltage, neutral to ground
    - temperature celsius$w Internal temperature
    - frequency.fine millihertz$w Frequency to 3 decimals
    - battery battery$w Battery voltage
    - {reserved: $size, ids: 1}
    - frequency.finest fine_hertz$w Frequency to 4 decimals
    - {reserved: 2 * $size, ids: 2}
    - oscillation percent$w Active power oscillation
  phasors:
    - {name: voltage.l$n.phasor, for: {n: 1..3}, type: volts$w, title: V$n phasor}
    - voltage.l4.phasor v4$w V4 phasor
    - {name: current.l$n.phasor, for: {n: 1..3}, type: amps$w, title: I$n phasor}
    - current.l4.phasor i4$w I4 phasor
    - with: {x: angle, y: angle, z: angle}
      points: [{use: four_volts}, {use: four_amps}]
    - {name: current.l$(n)x.phasor, for: {n: 1..3}, type: ix$w, title: Extended I$n phasor}
    - current.l4x.phasor i4x$w Extended I4 phasor
    - {name: angle.current.l$(n)x, for: {n: 1..4}, type: angle$w, title: Extended I$n angle}
  harmonic_demands:
    - with: {x: demand.thd, y: thd, z: THD demand}
      points: [{use: four_volts}, {use: four_amps}]
    - {use: four_amps, with: {x: demand.tdd, y: tdd, z: TDD demand}}
  auxiliary_demands:
    - {use: row, with: {q: demand.voltage.l4, k: v4$w, d: Voltage demand V4}}
    - {use: row, with: {q: demand.current.l4, k: i4$w, d: Current demand I4}}
    - {use: row, with: {q: demand.current.n, k: amps$w, d: Neutral current demand}}
  # The sequence components of $x, whose type is $y.
  components:
    - {name: $x.sequence.$z, for: {z: [positive, negative, zero]}, type: $y$w,
       title: "Sequence $x, $z"}
    - {name: unbalance.$x.$z, for: {z: [negative, zero]}, type: unbalance$w,
       title: "Unbalance of $x, $z sequence"}
  sequences:
    - {use: components, for: [{x: voltage, y: volts}, {x: current, y: amps}]}
    - {name: voltage.sequence.v$n.half_cycle, for: {n: 0..2}, type: volts$w,
       title: Half-cycle voltage of sequence $n}
  # Odd orders come first.
  harmonic_levels:
    - {name: harmonic.$c.h$h.level, for: {h: [1..63 step 2, 2..62 step 2]}, type: $k$w,
       title: $t harmonic $h level}
  harmonic_powers:
    - for: [{x: power.active, y: net_kw}, {x: power.reactive, y: net_kvar},
            {x: power_factor, y: pf}]
      stride: 64 * $size
      id_stride: 0x100
      points:
        - {name: $x.total.h$h, for: {h: 1..63 step 2}, type: $y$w,
           title: Total $x of harmonic $h}
  flicker:
    - {name: flicker.$x.l$n, for: {x: [pst, plt, pinst], n: 1..3}, type: factor$w,
       title: Flicker $x L$n}
  phase_extremes:
    - {use: phases}
    - {use: extended_amps}
    - {use: row, for: {n: 1..3},
       with: {q: voltage.l$n.half_cycle, k: volts$w, d: Half-cycle voltage L$n}}
    - {use: row, for: {n: 1..3},
       with: {q: current.l$n.half_cycle, k: ix$w, d: Half-cycle current L$n}}
  auxiliary_extremes:
    - {use: auxiliary}
    - {use: row, with: {q: thd.voltage.l4, k: thd$w, d: V4 THD}}
    - {use: row, with: {q: thd.current.l4x, k: thd$w, d: Extended I4 THD}}
    - {use: row, with: {q: tdd.current.l4x, k: tdd$w, d: Extended I4 TDD}}
  programmable:
    - {use: row, for: {n: 1..16}, with: {q: programmable.$n, k: word$w, d: "register $n, raw"}}
  analog_inputs:
    - {use: row, for: {n: 1..16}, with: {q: analog_input.$n, k: analog$w, d: Analog input $n}}
  analog_demands:
    - {use: row, for: {x: [positive, negative], n: 1..16},
       with: {q: demand.analog_input.$n.$x, k: analog$w, d: "Analog input $n demand, $x"}}
  raw_analog_inputs:
    - {name: analog_input.$n.raw, for: {n: 1..16}, type: word$w,
       title: Analog input $n in converter counts}
  analog_outputs:
    - {name: analog_output.$n, for: {n: 1..16}, type: word$w, range: [0, 4095], access: rw,
       title: Analog output $n in converter counts}

  # $words bitmaps, 64 registers apart, with the bits $x.1 onwards, whose IDs start at $first.
  bitmaps:
    - for: {i: 1..$words}
      stride: 64
      points:
        - {name: $x.word$i, type: u32, title: $t $(32 * $i - 31) to $(32 * $i)}
        - at: 0
          stride: 0
          for: {n: 32 * $i - 31..32 * $i}
          points:
            - {name: $x.$n, id: $first + $n - 1, type: u32, bits: $(($n - 1) % 32), title: $t $n}
  interharmonics:
    - for: {n: 1..3}
      stride: 128
      id_stride: 0x100
      points:
        - {name: interharmonic.$x.l$n.h$h, for: {h: 1..63}, type: $y, title: $t$n interharmonic $h}
  # What has no 16-bit form.
  long_readings:
    - {name: zero, at: 11776, id: 0, type: u32, title: Always zero}
    - 11840 setpoint.word1.alias u32 Setpoint 1 to 32
    - {name: disturbance, at: 11904, id: 0x0100, type: u32, unit: "%", title: Voltage disturbance}
    - {name: phase_rotation, id: 0x0101, type: rotation, title: Phase order}
    - at: 0
      stride: 0
      for:
        - {a: 12160, first: 0x0300, words: 2, x: flag, t: Event flag}
        - {a: 12544, first: 0x0600, words: 4, x: input, t: Digital input}
        - {a: 12800, first: 0x0800, words: 2, x: relay, t: Relay}
        - {a: 27648, first: 0x0080, words: 2, x: setpoint, t: Setpoint}
        - {a: 28416, first: 0x8200, words: 4, x: external.indication, t: External indication}
      points: [{at: $a, use: bitmaps}]
    - {name: status.conditions, at: 12928, id: 0x0900, type: u32, title: Present conditions,
       flags: {0: phase order error, 1: positive phase order, 2: negative phase order,
               3: power quality event, 4: fault event, 5: fault detected,
               6: external fault trigger, 7: device fault, 8: no voltage, 9: remote control}}
    - {name: counter.$n, at: 13056, id: 0x0a00, for: {n: 1..32}, type: u32, range: [0, 999999999],
       access: rw, destructive: true, title: Counter $n}
    - at: 13184
      id: 0x0b00
      prefix: now
      title: Present
      points:
        - {name: date, type: datetime, layout: [yymmdd], title: date}
        - {name: time_of_day, type: u32, title: time as the digits hhmmss}
        - {name: $x, for: {x: [weekday, year, month, day, hour, minute, second, minute_interval]},
           type: u32, title: $x}
        - time time time
        - fraction us fraction of the second
    - at: 14720
      id: 0x1700
      prefix: energy
      points:
        - for: [{x: active, y: kwh}, {x: reactive, y: kvarh}]
          prefix: $x
          title: "Energy, $x,"
          points:
            - import $y import
            - export $y export
            - net net_$y net
            - total $y total
        - apparent.total kvah Apparent energy
        - {name: volt_hours, type: u32, unit: Vh, title: Volt-hours}
        - {name: ampere_hours, type: u32, unit: Ah, title: Ampere-hours}
        - {name: apparent.$x, for: {x: [import, export]}, type: kvah, title: Apparent energy $x}
        - {reserved: 10, ids: 5}
    - {at: 14756, id: 0x1712, use: quadrant_energies}
    - {at: 14784, id: 0x1780, use: billing_energies}
    - at: 14848
      id: 0x1800
      points:
        - {use: phase_energies}
        - for: [{x: active.export, y: kwh}, {x: reactive.export, y: kvarh},
                {x: active.net, y: net_kwh}, {x: reactive.net, y: net_kvarh}]
          points: [{name: energy.$x.l$n, for: {n: 1..3}, type: $y, title: "Energy, $x, L$n"}]
    - {name: tou.active_tariff, at: 19456, id: 0x3c00, type: u32, range: [0, 15], access: rw,
       title: "Active tariff, from 0"}
    - {name: tou.active_profile, id: 0x3c01, type: u32, title: "Active daily profile, from 0"}
    - {at: 19584, id: 0x3d00, for: {r: 1..8}, stride: 128, id_stride: 0x100, use: tariff_energies}
    - {at: 21376, id: 0x4b00, for: {r: 9..16}, stride: 128, id_stride: 0x100, use: tariff_energies}
    - at: 20800
      id: 0x4680
      suffix: interval
      title: Interval
      points:
        - {name: energy.active.$x, for: {x: [import, export]}, type: kwh, title: active $x}
        - {name: energy.reactive.$x, for: {x: [import, export]}, type: kvarh, title: reactive $x}
        - energy.apparent.total kvah apparent energy
        - {use: quadrant_energies}
    - {at: 27136, id: 0x7800, size: 168, prefix: pq, use: power_quality}
    - {name: external.integer.$n, at: 28160, id: 0x8000, for: {n: 1..64}, type: s32,
       title: External integer $n}
    - {name: external.float.$n, at: 28288, id: 0x8100, for: {n: 1..64}, type: f32,
       title: External float $n}
    - {name: switch.$n.position, at: 29440, id: 0x8a00, for: {n: 1..16}, type: position32,
       title: Switch $n position}
    - {name: switches.opening, at: 29568, id: 0x8b00, type: switches, title: Opening switches}
    - {name: switches.closing, at: 29632, id: 0x8b80, type: switches, title: Closing switches}
    - {name: switch.$n.operations, at: 29696, id: 0x8c00, for: {n: 1..16}, type: u32,
       range: [0, 9999], access: rw, destructive: true, title: Switch $n operations}
    - {at: 29824, id: 0x8d00, prefix: synchrophasor, title: Synchrophasor, use: synchrophasor}
    - at: 30080
      id: 0x8f00
      prefix: fault
      title: Last fault
      points:
        - time time time
        - fraction us fraction of the second
        - {name: loop, type: u32, title: loop,
           enum: {0: unqualified, 1: AG, 2: BG, 3: CG, 4: AB, 5: BC, 6: CA, 7: ABG, 8: BCG, 9: CAG,
                  10: ABC}}
        - distance factor32 distance, in the line length's unit
        - {name: $x, for: {x: [resistance, reactance]}, type: factor32, unit: ohm, title: $x}
        - {name: method, type: u32, title: location method,
           enum: {0: one end, 1: two ends, 2: no remote reply, 3: no remote match,
                  4: two ends failed}}
    - {at: 30208, id: 0x9000, use: interharmonics,
       with: {x: voltage, y: percent32, t: V}}
    - {at: 30720, id: 0x9400, use: interharmonics,
       with: {x: current, y: percent32, t: I}}
    - {at: 31232, id: 0x9800, use: interharmonics, suffix: level,
       with: {x: voltage, y: volts32, t: Level of V}}
    - {at: 31616, id: 0x9b00, use: interharmonics, suffix: level,
       with: {x: current, y: amps32, t: Level of I}}

  synchrophasor:
    - frame u32 frame number
    - time time time, UTC
    - fraction us fraction of the second
    - time_quality u32 time quality
    - {name: time_quality.error, at: 6, id: none, type: u32, bits: 0..3, title: clock error,
       enum: {0: locked, 1: 1 ns, 2: 10 ns, 3: 100 ns, 4: 1 us, 5: 10 us, 6: 100 us, 7: 1 ms,
              8: 10 ms, 9: 100 ms, 10: 1 s, 11: 10 s, 15: failed}}
    - {name: time_quality.leap, type: u32, bits: 4..6, title: leap second,
       flags: {0: pending, 1: occurred, 2: deleted}}
    - {name: stream, at: 8, id: 0x8d04, type: u32, title: stream ID}
    - status u32 frame status
    - {name: status.trigger, at: 10, type: u32, bits: 0..3, title: trigger reason}
    - {name: status.unlocked, type: u32, bits: 4..5, title: time unlocked for,
       enum: {0: under 10 s, 1: under 100 s, 2: up to 1000 s, 3: over 1000 s}}
    - {name: status.time_error, type: u32, bits: 6..8, title: time error under,
       enum: {0: unused, 1: 100 ns, 2: 1 us, 3: 10 us, 4: 100 us, 5: 1 ms, 6: 10 ms, 7: unknown}}
    - {name: status.flags, type: u32, bits: 9..13, title: flags,
       flags: {0: modified, 1: setup changing, 2: triggered, 3: sorted by arrival, 4: out of sync}}
    - {name: status.data, type: u32, bits: 14..15, title: data,
       enum: {0: good, 1: PMU error, 2: test mode, 3: unusable}}
    - {name: frequency, at: 12, id: 0x8d06, type: s32, scale: 0.001, unit: Hz,
       title: frequency or its deviation}
    - {name: rocof, type: s32, scale: 0.01, unit: Hz/s, title: rate of change of frequency}
    - {use: polar, for: {n: [l1, l2, l3]}, with: {x: voltage, y: volts32}}
    - {use: polar, for: {n: [l1, l2, l3]}, with: {x: current, y: amps32}}
    - {use: rectangular, for: {n: [l1, l2, l3]}, with: {x: voltage, y: V}}
    - {use: rectangular, for: {n: [l1, l2, l3]}, with: {x: current, y: A}}
    - {use: polar, for: [{x: voltage, y: volts32}, {x: current, y: amps32}], with: {n: positive}}
    - {use: rectangular, for: [{x: voltage, y: V}, {x: current, y: A}], with: {n: positive}}
  polar:
    - $x.$n $y $x $n
    - $x.$n.angle pmu_angle $x $n angle
  rectangular:
    - {name: $x.$n.$z, for: {z: [re, im]}, type: f32, unit: $y, title: "$x $n, $z"}

  # The first 86 registers depend on the power quality standard. Percentages are of nominal.
  power_quality:
    - when: standard in (2..5)
      points:
        - {name: variation.l$n, for: {n: 1..3}, type: deviation, title: Voltage variation L$n}
        - {name: variation.positive, when: standard == 3, type: deviation,
           title: Positive-sequence voltage variation}
        - for: {n: 1..3}
          points:
            - change.l$n percent32 Voltage change L$n
            - {name: change.l$n.max, id: 0x7803 + 2 * $n, when: standard == 5, type: percent32,
               title: Largest voltage change L$n}
            - {name: change.l$n.rate, at: 2, id: 0x7803 + 2 * $n, when: standard == 3,
               type: rate, title: Rate of voltage changes L$n}
        - {name: $x.l$n, id: 0x780a, for: {x: [pst, plt], n: 1..3}, type: factor32,
           title: Flicker $x L$n}
        - {name: thd.l$n, id: 0x7810, for: {n: 1..3}, type: thd32, title: Voltage THD L$n}
        - {name: unbalance.negative, id: 0x7813, type: unbalance32,
           title: Negative-sequence unbalance}
        - {name: unbalance.zero, when: "standard in (3, 4)", type: unbalance32,
           title: Zero-sequence unbalance}
        - {name: variation.frequency, type: hertz_deviation, title: Frequency variation,
           cases: [{when: standard == 5, unit: "%"}]}
        - {use: voltage_event, when: standard != 3, with: {x: interruption}}
        - {use: voltage_event, for: {x: [dip, swell]}}
        - for: {n: 1..3}
          points:
            - transient.l$n percent32 Transient L$n, of the nominal peak
            - transient.l$n.duration us Transient L$n duration
        - {name: signaling.l$n, for: {n: 1..3}, when: standard != 3, type: percent32,
           title: Signaling voltage L$n}
    - at: 86
      id: 0x782b
      points:
        - {name: voltage.l$n, for: {n: 1..3}, type: volts32,
           title: Half-cycle voltage L$n from a zero crossing}
        - {use: instant, for: {n: 1..3}, with: {x: voltage.l$n, t: Half-cycle voltage L$n}}
        - {name: current.l$n, for: {n: 1..3}, type: amps32, title: Coincident current L$n}
        - {use: instant, with: {x: block.200ms, t: 0.2-second block}}
        - {name: block.$x, for: {x: [200ms, 3s]}, type: u32, title: Number of the $x block}
        - {name: flagged.$x, for: {x: [200ms, 3s, 10s, 10min, 2h]}, type: u32,
           enum: {0: valid, 1: flagged}, title: Last $x interval}
        - {name: block.$x, for: {x: [10min, 2h]}, type: u32, title: Number of the $x block}
        - {name: reference.l$n, for: {n: 1..3}, type: volts32, title: Sliding reference L$n}
        - {name: deviation.l$n, for: {n: 1..3}, type: s32, scale: 0.0001, unit: "%",
           title: "Dip or swell L$n, of the sliding reference"}
        - {name: deviation.duration, type: seconds, scale: 0.01, title: Dip or swell duration}
        - {use: instant, with: {x: deviation, t: Dip or swell}}
        - deviation.number u32 Dip or swell number
        - for: {x: [interruptions, deviations]}
          points:
            - long_$x u32 Long $x in 10 minutes
            - long_$x.duration seconds Duration of long $x in 10 minutes
        - {name: unbalance.fine, type: u32, scale: 0.0001, unit: "%",
           title: 10-minute negative-sequence unbalance}
        - {name: thd.l$n.fine, for: {n: 1..3}, type: percent32, title: 10-minute voltage THD L$n}
  voltage_event:
    - {name: $x.l$n, for: {n: 1..3}, type: percent32, title: Last $x L$n}
    - $x.duration ms Last $x duration
  instant:
    - $x.time time $t time
    - $x.fraction us $t fraction of the second
