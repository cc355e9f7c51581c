version: 1
name: faults
seed: 19606
filtering: {strategy: cooperative, budget: 0, cost: volume}
spaces:
  - {name: s, group: "239.1.1.1:4000", fields: [{name: x, offset: 0, type: u32}, {name: y, offset: 4, type: f32}]}
topology:
  routers: r1..r7
  hosts: h1..h8
  plain_routers: [r1, r6, r3]
  links:
    - {ends: [r5, r6, h5], delay: 0ms, jitter: 0ms, mtu: 576}
    - {ends: [r6, r5], delay: 0ms, jitter: 1ms, mtu: 1000}
    - {ends: [r4, r3, h6], delay: 1ms, jitter: 1ms}
    - {ends: [r2, r1, h4, h8], delay: 4ms, jitter: 0ms}
    - {ends: [r3, r2], delay: 1ms, jitter: 0ms}
    - {ends: [r3, r4, h1], delay: 4ms, jitter: 0ms}
    - {ends: [r5, r4], delay: 3ms, jitter: 0ms, mtu: 1000}
    - {ends: [r7, r3], delay: 1ms, jitter: 1ms, mtu: 576, rate: 100Mbit}
    - {ends: [r1, r2], delay: 1ms, jitter: 0ms}
    - {ends: [h2, r3], delay: 4ms, jitter: 0ms, mtu: 1420}
    - {ends: [h3, r7], delay: 1ms, jitter: 1ms, mtu: 1000}
    - {ends: [h7, r5], delay: 1ms, jitter: 0ms, mtu: 1420, rate: 100Mbit}
receivers:
  - {host: h6, space: s, priority: 0, filter: "x == 0 && y > 36 || x == 1 && y > 99 || x == 2 && y > 75 || x == 3 && y > 39 || x == 4 && y > 66 || x == 5 && y > 56 || x == 6 && y > 10 || x == 7 && y > 61 || x == 8 && y > 34 || x == 9 && y > 62 || x == 10 && y > 8 || x == 11 && y > 41 || x == 12 && y > 56 || x == 13 && y > 14 || x == 14 && y > 35 || x == 15 && y > 80 || x == 16 && y > 97 || x == 17 && y > 73 || x == 18 && y > 61 || x == 19 && y > 40 || x == 20 && y > 30 || x == 21 && y > 46 || x == 22 && y > 77 || x == 23 && y > 17 || x == 24 && y > 87 || x == 25 && y > 45 || x == 26 && y > 22 || x == 27 && y > 52 || x == 28 && y > 99 || x == 29 && y > 98 || x == 30 && y > 73 || x == 31 && y > 53 || x == 32 && y > 51 || x == 33 && y > 84 || x == 34 && y > 94 || x == 35 && y > 83 || x == 36 && y > 86 || x == 37 && y > 47 || x == 38 && y > 79 || x == 39 && y > 16 || x == 40 && y > 76 || x == 41 && y > 16 || x == 42 && y > 10 || x == 43 && y > 7 || x == 44 && y > 47 || x == 45 && y > 97 || x == 46 && y > 30 || x == 47 && y > 82 || x == 48 && y > 23 || x == 49 && y > 77 || x == 50 && y > 70 || x == 51 && y > 10 || x == 52 && y > 33 || x == 53 && y > 55 || x == 54 && y > 11 || x == 55 && y > 1 || x == 56 && y > 95 || x == 57 && y > 50 || x == 58 && y > 85 || x == 59 && y > 64 || x < 34 && y > 7 || near(x, y, 71, 11, 25) || x < 41 && y > 52"}
  - {host: h4, space: s, priority: 0, filter: "one_in(5) || near(x, y, 69, 44, 25)"}
  - {host: h4, space: s, priority: 0, filter: "one_in(5)"}
  - {host: h3, space: s, priority: 7, filter: "x >= 62 && x < 82"}
  - {host: h5, space: s}
  - {host: h1, space: s}
  - {host: h7, space: s, priority: 0, filter: "x >= 87 && x < 107 || x >= 42 && x < 62 || x >= 7 && x < 27"}
  - {host: h6, space: s}
events:
  - {at: 2.32s, restart: r4}
  - {at: 2.381s, join: {host: h8, space: s, priority: 0, filter: "near(x, y, 82, 4, 25)"}}
  - {at: 0s, control: {ends: [r4, r3], loss: 10%, repeat: 20%, reorder: 30%}}
  - {at: 5.05s, control: {}}
senders:
  - {host: h8, space: s, start: 500ms, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 1.581s, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h8, space: s, start: 4.081s, generate: {entities: 3, rate: 2, speed: 30, size: 8, duration: 6.469s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h8, space: s, region: "x < 90", start: 500ms, generate: {entities: 5, rate: 2, speed: 30, size: 8, duration: 1.593s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h8, space: s, region: "x < 90", start: 2.393s, generate: {entities: 5, rate: 2, speed: 30, size: 8, duration: 8.157s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h7, space: s, region: "x < 50", start: 500ms, generate: {entities: 15, rate: 2, speed: 30, size: 8, duration: 2.124s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h7, space: s, region: "x < 50", start: 2.624s, generate: {entities: 15, rate: 2, speed: 30, size: 8, duration: 7.926s, ranges: {x: [0, 100], y: [0, 100]}}}
  - {host: h5, space: s, region: "x < 50", start: 500ms, generate: {entities: 15, rate: 2, speed: 30, size: 8, duration: 1.799s, ranges: {x: [0, 49], y: [0, 100]}}}
  - {host: h5, space: s, region: "x < 50", start: 2.299s, generate: {entities: 15, rate: 2, speed: 30, size: 8, duration: 8.251s, ranges: {x: [0, 100], y: [0, 100]}}}
