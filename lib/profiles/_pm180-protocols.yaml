# SPDX-License-Identifier: LGPL-2.1-or-later
# The PM180's setup of DNP3, IEC 60870-5, IEC 61850, synchrophasors and the fault locator.
format: 1

types:
  dnp_object:
    type: u16
    values: [0, 0x0101, 0x0102, 0x1401, 0x1402, 0x1405, 0x1406, 0x1501, 0x1502, 0x1505, 0x1506,
             0x1509, 0x150a, 0x1e01..0x1e04, 0x2801, 0x2802]
  dnp_change:
    type: u16
    enum: {0: 32-bit, 1: 32-bit with time, 2: 16-bit, 3: 16-bit with time}
    default: 16-bit
  activate: {type: u16, write_values: 1}
  # IEC 61850 references are $long registers long: 33 in edition 1, 65 in edition 2.
  reference: {type: string, length: $long}
  reference1: {type: string, length: 33}
  instances: {type: u16, values: [0, 1, 2, 4]}
  line_length: {type: u16, scale: 0.01, range: [0, 450]}
  impedance: {type: u16, scale: 0.0001, range: [0, 6.5], unit: ohm/km}
  stream_id: {type: u16, range: [1, 65534]}
  udp_port: {type: u16, range: [1024, 49151]}

layouts:
  protocols:
    - at: 46762
      prefix: iec61850.license
      title: IEC 61850 license
      points:
        - {name: code$n, for: {n: 1..2}, type: u32, title: code word $n}
        - {name: days, type: s32, access: r, title: days left,
           sentinels: {-3: expired, -1: permanent, 0: none}}
    - {at: 47480, use: exchange}
    - at: 48726
      size: 320
      prefix: subscriber1
      title: GOOSE subscriber (edition 1)
      points:
        - {name: number, type: u16, range: [0, 63], title: "to show, from 0"}
        - activate activate write 1 to store the setup
        - enabled switch subscription
        - dataset reference1 dataset
        - revision u32 configuration revision
        - mac mac destination
        - app_id u16 application ID
        - {at: 44, use: goose_entries}
    - at: 49046
      size: 100
      prefix: publisher1
      title: GOOSE publisher (edition 1)
      points:
        - {name: number, type: u16, values: 0, title: "to show, from 0"}
        - activate activate write 1 to store the setup
        - {name: block, type: reference1, access: r, title: control block}
        - enabled switch publishing
        - {name: id, type: string, length: 17, title: GOOSE ID}
        - dataset reference1 dataset
        - {use: goose_destination}
    - at: 49146
      size: 64
      prefix: ied1
      title: IED (edition 1)
      points:
        - {name: name, type: string, length: 12, title: name}
        - {name: subnet, type: string, length: 8, title: subnet}
        - {name: idle_timeout, type: u16, range: [0, 10], unit: min, title: idle timeout; 0 is off}
        - {use: report_units}
        - instances instances instances of a report block; 0 is not indexed
        - {name: location, type: string, length: 16, title: location}
        - {name: keepalive, type: u16, range: [1, 60], unit: s, default: 20, title: keepalive}
    - at: 49210
      prefix: dataset
      title: IEC 61850 dataset
      points:
        - {name: number, type: u16, range: [0, 64], title: number or member count}
        - activate activate write 1 to store the setup
        - reference reference1 reference
        - {name: member, type: u16, range: [0, 63], title: "member to show, from 0"}
        - member.reference reference1 member's reference
    # Two lists share these registers. Reading an entry's last register moves on to the next.
    - at: 49280
      isolated: true
      points:
        - prefix: report1
          title: Report block (edition 1)
          points:
            - selector u16 count when read; type and index when written
            - datasets u16 number of datasets; write 1 to store the setup
            - {name: id, type: string, length: 17, title: report ID}
            - enabled u16 enabled
            - {name: dataset, type: reference1, side_effect: true, title: dataset}
            - {reserved: 1}
            - {use: report_numbers, with: {sequence: r}}
            - triggers u16 trigger options
            - integrity_period u32 integrity period
            - {name: reserved, type: u16, access: r, title: reserved by a client}
            - {name: reference, type: string, length: 7, side_effect: true, title: reference}
        - {name: dataset_list.number, at: 19, type: u16, overlay: true, access: r,
           title: Listed dataset's number}
        - {name: dataset_list.reference, at: 20, type: reference1, overlay: true, access: r,
           side_effect: true, title: Listed dataset's reference}
    - at: 49396
      size: 64
      prefix: iec61850.deadband
      title: Report deadband of
      points:
        - {use: deadband, for: {x: [voltage, v4]}}
        - at: 3
          use: deadband
          for: {x: [current, neutral, i4, current_x, neutral_x, i4x, voltage_sequence,
                    current_sequence, current_sequence_x, voltage_unbalance, current_unbalance,
                    active, reactive, active_import_export, reactive_import_export, apparent,
                    active_demand, reactive_demand, apparent_demand, power_factor,
                    power_factor_lag_lead, frequency, voltage_thd, current_thd, voltage_tid,
                    current_tid, current_tdd, k_factor]}
        - {at: 33, use: deadband, for: {n: 1..16}, with: {x: analog_input$n}}
    - {at: 0, use: iec60870, prefix: iec60870, title: IEC 60870-5,
       with: {first_peer: redundant1, second_peer: redundant2}}
    - {at: 51158, use: dnp, prefix: dnp, title: DNP3}

  deadband:
    - {name: $x, type: u16, scale: 0.001, range: [0.001, 50], unit: "%", default: 1, title: $x}
  dnp:
    - binary_input dnp_input binary input variation
    - {name: binary_change, type: u16, enum: {0: without time, 1: with time}, default: with time,
       title: binary change variation}
    - counter dnp_static counter variation
    - frozen_counter dnp_frozen frozen counter variation
    - {reserved: 1}
    - counter_change dnp_change counter change variation
    - analog_input dnp_static analog input variation
    - {reserved: 2}
    - analog_change dnp_change analog change variation
    - remap switch renumbering of event points
    - counter_scaling dnp_scaling 16-bit counter scaling
    - analog_scaling switch 16-bit analog scaling
    - {name: $(x)_events, type: u16, range: [0, $high], default: $v, title: $x event points,
       for: [{x: analog, high: 43, v: 43}, {x: binary, high: 32, v: 21},
             {x: counter, high: 16, v: 0}]}
    - {name: select_timeout, type: u16, range: [2, 30], unit: s, default: 10, title: select timeout}
    - {name: fragment_interval, type: u16, range: [50, 500], unit: ms,
       title: interval between fragments}
    - {reserved: 4}
    - {name: sync_period, type: seconds, range: [0, 86400], default: 86400, title: time sync period}
    - {name: voltage_scale, type: u16, range: [60, 828], unit: V, default: 828,
       title: secondary voltage at full scale}
    - {name: current_scale, type: u16, scale: 0.1, range: [1, 20], unit: A, default: 20,
       title: secondary current at full scale}
    - {reserved: 6}
    - for: {n: 1..64}
      prefix: event.$n
      title: event $n
      write: whole
      points:
        - threshold u32 threshold or deadband, in the point's counts
        - point u16 point number
        - control u16 control
        - {name: object, at: 3, type: u16, bits: 0..1, enum: {0: none, 1: AI, 2: BI, 3: BC},
           title: object}
        - {name: enabled, type: switch, bits: 2, title: scan}
        - {name: class, type: u16, bits: 5..6, offset: 1, range: [1, 3], title: class}
        - {name: relation, type: relation, title: relation}
    - {reserved: 128}
    - {name: location, type: string, length: 16, title: location}
    - {name: directory_entries, type: u16, range: [10, 200], title: most directory entries}
    - {reserved: 111}
    - {use: dnp_class0}
  goose_entries:
    - for: {n: 1..16}
      size: 4
      prefix: entry.$n
      title: entry $n
      points:
        - member u16 member type and element
        - {name: member.type, at: 0, type: u16, bits: 0..7, title: member type}
        - {name: member.element, type: u16, bits: 8..15, title: element}
        - 1 basic_type u16 basic type
        - variable u16 input variable ID
  goose_destination:
    - {name: revision, type: u32, default: 1, title: configuration revision}
    - {name: needs_commissioning, type: yes_no, access: r, title: needs commissioning}
    - mac mac destination
    - {name: vlan_$x, for: {x: [priority, id]}, type: u16, access: r, title: VLAN $x}
    - app_id u16 application ID
    - {name: retransmission, type: u16, range: [500, 60000], unit: ms, default: 5000,
       title: longest retransmission interval}
  report_numbers:
    - revision u32 configuration revision
    - optional_fields u32 optional fields
    - buffer_time u32 buffer time
    - {name: sequence, type: u16, access: $sequence, title: sequence number}

  # Setup arrays are reached a page at a time. The pages here fit a request and split no value.
  exchange:
    - prefix: exchange
      title: Setup array
      points:
        - {name: array, type: u16, values: [0, 14, 16..23], title: type}
        - {name: offset, type: u16, range: [0, 799], title: offset in words}
        - {name: length, at: 2, type: u16, range: [0, 116], overlay: true,
           title: words being written}
        - {name: last, at: 3, type: yes_no, overlay: true, title: this write is the last}
        - {name: data, at: 4, type: u16, count: 120, overlay: true, title: words}
    - at: 0
      stride: 0
      when: reg(47480) == $code and reg(47481) == $from
      prefix: $a
      title: $t
      with: {long: 65}
      for:
        - {a: fault_locator, t: Fault locator, code: 14, from: 0, words: 90, end: 1}
        - {a: sv1, t: SV publisher (edition 1), code: 16, from: 0, words: 101, end: 0}
        - {a: sv1, t: SV publisher (edition 1), code: 16, from: 101, words: 45, end: 1}
        - {a: pmu, t: C37.118, code: 17, from: 0, words: 54, end: 1}
        - {a: ied2, t: IED (edition 2), code: 18, from: 0, words: 110, end: 0}
        - {a: ied2, t: IED (edition 2), code: 18, from: 110, words: 9, end: 1}
        - {a: report2, t: Report block (edition 2), code: 19, from: 0, words: 67, end: 0}
        - {a: report2, t: Report block (edition 2), code: 19, from: 67, words: 66, end: 0}
        - {a: report2, t: Report block (edition 2), code: 19, from: 133, words: 80, end: 1}
        - {a: publisher2, t: GOOSE publisher (edition 2), code: 20, from: 0, words: 68, end: 0}
        - {a: publisher2, t: GOOSE publisher (edition 2), code: 20, from: 68, words: 65, end: 0}
        - {a: publisher2, t: GOOSE publisher (edition 2), code: 20, from: 133, words: 75, end: 1}
        - {a: subscriber2, t: GOOSE subscriber (edition 2), code: 21, from: 0, words: 68, end: 0}
        - {a: subscriber2, t: GOOSE subscriber (edition 2), code: 21, from: 68, words: 65, end: 0}
        - {a: subscriber2, t: GOOSE subscriber (edition 2), code: 21, from: 133, words: 75, end: 0}
        - {a: subscriber2, t: GOOSE subscriber (edition 2), code: 21, from: 208, words: 64, end: 1}
        - {a: sv2, t: SV publisher (edition 2), code: 22, from: 0, words: 100, end: 0}
        - {a: sv2, t: SV publisher (edition 2), code: 22, from: 100, words: 65, end: 0}
        - {a: sv2, t: SV publisher (edition 2), code: 22, from: 165, words: 77, end: 1}
        - {a: pmu_names, t: C37.118 name of, code: 23, from: 0, words: 80, end: 0}
        - {a: pmu_names, t: C37.118 name of, code: 23, from: 320, words: 100, end: 0}
        - {a: pmu_names, t: C37.118 name of, code: 23, from: 480, words: 110, end: 0}
        - {a: pmu_names, t: C37.118 name of, code: 23, from: 590, words: 110, end: 0}
        - {a: pmu_names, t: C37.118 name of, code: 23, from: 700, words: 100, end: 1}
      write: whole
      points:
        - {name: page$from.length, at: 2, type: u16, fixed: $words, title: page length}
        - {name: page$from.last, at: 3, type: u16, fixed: $end, title: last page}
        - {at: 4, size: $words, use: $(a)_$from}

  fault_locator_0:
    - {name: $x, for: {x: [station, line]}, type: string, length: 8, title: $x name}
    - {name: line_type, type: u16, enum: {0: single, 1: parallel, 2: transformer branch},
       title: line type}
    - {name: i4, type: u16, enum: {0: unused, 1: own neutral, 2: parallel neutral},
       title: what I4 measures}
    - length line_length line length in km or miles
    - parallel_length line_length parallel line length in km or miles
    - {name: trip_input, type: u16, enum: {0: none, 1..128: DI$#}, title: protection trip input}
    - {name: segments, at: 22, type: u16, offset: 1, range: [1, 4], title: segments}
    - 24 mutual_reactance impedance mutual reactance
    - {name: current_ranges, type: u16, offset: 1, range: [1, 6], title: current ranges}
    - {name: voltage_ranges, type: u16, offset: 1, range: [1, 4], title: voltage ranges}
    - for: {n: 1..4}
      prefix: segment.$n
      title: segment $n
      points:
        - length line_length length in km or miles
        - {name: $x.$y, for: {x: [positive, zero], y: [resistance, reactance]}, type: impedance,
           title: $x-sequence $y}
    - {name: branch.power, type: u16, scale: 0.01, range: [0, 650], unit: MVA,
       title: branch transformer rating}
    - {name: branch.impedance, type: u16, scale: 0.01, range: [0, 500], unit: "%",
       title: branch transformer impedance}
    - {at: 53, use: correction, for: {n: 1..6}, with: {x: current, p: 2000, r: 0.15, g: 600}}
    - {use: correction, for: {n: 1..4}, with: {x: voltage, p: 200, r: 0.1, g: 120}}
    - {name: branches, type: u16, offset: 1, range: [1, 1], title: transformer branches}
    - {name: options, type: u16, flags: {0: correction, 1: enabled}, title: options}
    - {name: remote.network, type: u16, enum: {0: Ethernet, 1: cellular}, title: remote network}
    - remote.address ipv4 remote address
    - remote.port u16 remote port
    - remote.sync yes_no shares time with the remote end
  correction:
    - {name: $x.$n.point, type: u16, range: [0, $p], unit: "%", title: $x range $n test point}
    - {name: $x.$n.ratio, type: s16, scale: 0.001, range: [-$r, $r], title: $x range $n ratio error}
    - {name: $x.$n.angle, type: s16, range: [-$g, $g], unit: arcmin, title: $x range $n phase error}
  sv_names:
    - number u16 to show, from 0
    - {name: name, type: reference1, access: r, title: control block name}
    - {name: block, type: reference, access: r, title: control block}
    - enabled switch publishing
  sv_stream:
    - dataset reference dataset
    - revision u32 configuration revision
    - {name: rate, type: u16, range: [1, 60], title: samples in a second}
    - {name: optional_fields, type: u16, title: optional fields,
       flags: {1: timestamp, 2: security, 3: dataset, 4: rate, 5: synchronized, 6: refresh time}}
    - {name: mode, type: u16, access: r, title: sample mode}
    - mac mac destination
    - {name: vlan_priority, type: u16, range: [0, 7], title: VLAN priority}
    - {name: vlan_id, type: u16, range: [0, 4095], title: VLAN ID}
    - {name: app_id, type: u16, range: [0x4000, 0x4fff], title: application ID}
    - {name: asdus, type: u16, access: r, title: ASDUs in a message}
  sv1_0: [{use: sv_names, with: {long: 33}}, id reference1 SV ID]
  sv1_101: [{use: sv_stream, with: {long: 33}}]
  sv2_0: [{use: sv_names}]
  sv2_100: [id reference SV ID]
  sv2_165: [{use: sv_stream}]
  pmu_0:
    - {name: station, type: string, length: 10, title: station name}
    - stream1.id stream_id stream 1 ID
    - {name: coordinates, type: u16, enum: {0: rectangular, 1: polar}, title: coordinates}
    - {name: phasor_format, type: u16, title: phasor and frequency format,
       enum: {0: integer, 1: float, 2: float with actual frequency}}
    - {name: rate, type: u16, values: [1..6, 10, 12, 15, 20, 25, 30, 50, 60],
       title: frames in a second}
    - {name: global_id, type: hex, length: 8, title: global ID}
    - {name: latitude, type: f32, range: [-90, 90], unit: deg, title: latitude}
    - {name: longitude, type: f32, range: [-180, 180], unit: deg, title: longitude}
    - {name: elevation, type: f32, unit: m, title: elevation}
    - changes u16 configuration changes
    - {name: $(x)_port, for: {x: [udp, tcp]}, type: udp_port, title: local $x port}
    - stop_udp yes_no UDP streams are stopped
    - {use: spontaneous, with: {n: 1}}
    - {name: class, type: u16, enum: {0: P, 1: M}, title: performance class}
    - {name: analog_format, type: u16, enum: {0: integer, 1: float}, title: analog format}
    - {name: analog_data, type: u16, title: analog data,
       flags: {0: all powers, 1: P, 2: Q, 3: S, 4: PF, 5: voltage THD, 6: current THD}}
    - {name: digital_data, type: u16, enum: {0: none, 1: 16 inputs, 2: 32 inputs},
       title: digital data}
    - {name: time_source, type: u16, enum: {0: IRIG-B, 1: PTP}, title: time source}
    - {name: phasors, type: u16, enum: {0: phases, 1: positive sequence, 2: both}, title: phasors}
    - {name: spontaneous.config, type: u16, enum: {0: none, 1: CFG-2, 2: CFG-3},
       title: spontaneous configuration frames}
    - stream1.rate u16 stream 1 rate
    - {use: spontaneous, with: {n: 2}}
    - for: {x: [spontaneous.1, spontaneous.2, stream2]}
      points: [$x.id stream_id $x ID, $x.rate u16 $x rate]
  spontaneous:
    - spontaneous.$n.enabled switch spontaneous stream $n
    - spontaneous.$n.port udp_port spontaneous stream $n port
    - spontaneous.$n.address ipv4 spontaneous stream $n address
  ied2_0:
    - name reference1 name
    - {name: edition, type: u16, enum: {0..1: edition $#}, title: edition in use}
    - {name: subnet, type: string, length: 17, title: subnet}
    - {name: access_point, type: string, length: 8, title: access point}
    - location reference1 location
    - {name: idle_timeout, type: u16, range: [0, 10], unit: min, title: idle timeout; 0 is off}
    - {name: keepalive, type: u16, range: [1, 60], unit: s, title: keepalive}
    - instances instances instances of a report block; 0 is not indexed
    - {use: report_units}
  ied2_110: [{access: r, points: [{use: ip_addresses}, mac mac MAC address]}]
  report2_0:
    - {name: number, type: u16, range: [0, 31], title: "to show, from 0"}
    - 2 reference reference reference
  report2_67:
    - id reference report ID
    - {name: enabled, type: yes_no, access: r, title: enabled}
  report2_133:
    - dataset reference dataset
    - {use: report_numbers, with: {sequence: rw}}
    - 73 triggers u16 trigger options
    - 75 integrity_period u32 integrity period
    - access: r
      points:
        - reserved yes_no reserved by a client
        - {name: type, type: u16, enum: {1: buffered, 2: unbuffered}, title: type}
        - instances instances instances; 0 is not indexed
  publisher2_0:
    - number u16 to show, from 0
    - {name: block, at: 2, type: reference, access: r, title: control block}
    - enabled switch publishing
  publisher2_68: [id reference GOOSE ID]
  publisher2_133: [dataset reference dataset, {use: goose_destination}]
  subscriber2_0:
    - {name: number, type: u16, range: [0, 63], title: "to show, from 0"}
    - 2 enabled switch subscription
    - id reference GOOSE ID
  subscriber2_68: [block reference control block]
  subscriber2_133:
    - dataset reference dataset
    - revision u32 configuration revision
    - 69 mac mac destination
    - {name: vlan_$x, for: {x: [priority, id]}, type: u16, title: VLAN $x}
    - app_id u16 application ID
  subscriber2_208: [{use: goose_entries}]
  channel_name: [{size: 10, points: [{name: $x, type: text, length: 8, title: $x}]}]
  pmu_names_0: [{use: channel_name, for: {x: [va, vb, vc, ia, ib, ic, v1, i1]}}]
  pmu_names_320:
    - {use: channel_name, for: {x: [p, q, s, pf, vthda, vthdb, vthdc, ithda, ithdb, ithdc]}}
  pmu_names_480: [{use: channel_name, for: {n: 1..11}, with: {x: di$n}}]
  pmu_names_590: [{use: channel_name, for: {n: 12..22}, with: {x: di$n}}]
  pmu_names_700: [{use: channel_name, for: {n: 23..32}, with: {x: di$n}}]
