# Carlo Gavazzi EM24 Ethernet (E1), firmware 1.8.3 or newer.
like: carlo-gavazzi-em340
link: {function: 4, word_order: low-first, max_block: 11, max_gap: 0, missing: [0x7FFFFFFF]}
expect:
  - {at: 11, type: u16, one_of: [1648, 1649, 1650, 1651, 1652, 1653], otherwise: "its model code is not that of an EM24 Ethernet; the RS-485 EM24 has its energy and frequency elsewhere"}
